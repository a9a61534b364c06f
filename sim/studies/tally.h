// What happened in some batches of a trial.
#ifndef SIM_STUDIES_TALLY_H
#define SIM_STUDIES_TALLY_H

#include <stddef.h>

// The ways to run a batch. `recovered` is BLINK plus the host's repair after an alarm.
typedef enum { ARM_CLEAN, ARM_FAULTY, ARM_BLINK, ARM_RECOVERED, ARM_COUNT } Arm;
extern const char *const arm_names[ARM_COUNT];

typedef struct {
    size_t images;
    double correct[ARM_COUNT]; // NaN for an arm that was not run
    size_t alarms, aborts;     // in batches
    size_t flags;
    double score_ratio;   // the largest score / threshold of a trusted checkpoint
    double watcher_score; // the largest; both are infinite after a score that is not finite
} Tally;

void tally_add(Tally *total, const Tally *part);
double tally_accuracy(const Tally *tally, Arm arm);
double tally_drop(const Tally *tally, Arm arm); // in points, against the clean arm

#endif
