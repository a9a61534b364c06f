// A pass as the timing model sees it, from a network or from a topology file.
#ifndef SIM_WORKLOAD_WORKLOAD_H
#define SIM_WORKLOAD_WORKLOAD_H

#include "models/timing/timing.h"
#include "sim/config/config.h"

#define NO_INDEX SIZE_MAX

// A checkpoint shares the step of the weight layer whose output it reads directly.
typedef struct {
    Arena arena;
    size_t count;
    TimingStep *steps;
    size_t *layers, *checkpoints; // for each step: its index in the network, or NO_INDEX
} Workload;

// Free it after a failure too.
bool workload_from_network(Workload *workload, const Network *network, Error *error);
void workload_free(Workload *workload);

// Sets each step's batch and BLINK ops for one pass. Without verdicts, every checkpoint is flagged.
void workload_set_pass(Workload *workload, const Config *config, size_t images, BlinkMode mode,
                       BlinkScore score, const BlinkVerdict *verdicts);

#endif
