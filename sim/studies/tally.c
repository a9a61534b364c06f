#include "sim/studies/tally.h"

#include "sim/studies/estimates.h"

#include <math.h>

const char *const arm_names[ARM_COUNT] = {"clean", "faulty", "blink", "recovered"};

void tally_add(Tally *total, const Tally *part) {
    total->images += part->images;
    for (Arm arm = 0; arm < ARM_COUNT; arm++) {
        total->correct[arm] += part->correct[arm];
    }
    total->alarms += part->alarms;
    total->aborts += part->aborts;
    total->flags += part->flags;
    total->score_ratio = fmax(total->score_ratio, part->score_ratio);
    total->watcher_score = fmax(total->watcher_score, part->watcher_score);
}

double tally_accuracy(const Tally *tally, Arm arm) {
    return percent(tally->correct[arm], tally->images);
}

double tally_drop(const Tally *tally, Arm arm) {
    return percent(tally->correct[ARM_CLEAN] - tally->correct[arm], tally->images);
}
