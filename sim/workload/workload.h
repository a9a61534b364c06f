// A pass as the timing model sees it, from a network or from a topology file.
#ifndef SIM_WORKLOAD_WORKLOAD_H
#define SIM_WORKLOAD_WORKLOAD_H

#include "models/timing/timing.h"
#include "sim/config/config.h"

#define NO_INDEX SIZE_MAX

// What stays the same in a step from pass to pass.
typedef struct {
    size_t checkpoint_channels; // whether BLINK is on or not
    size_t batch;               // from a topology's own column; 0: that of the pass
    bool depthwise_by_name;     // a "DP" row, which SCALE-Sim reports as a layer for each channel
} StepSetup;

// A checkpoint shares the step of the weight layer whose output it reads directly.
typedef struct {
    Arena arena;
    size_t count, checkpoint_count;
    TimingStep *steps;
    size_t *layers, *checkpoints; // for each step: its index in the network, or NO_INDEX
    StepSetup *setups;
} Workload;

// Borrows the network's names. Free it after a failure too.
bool workload_from_network(Workload *workload, const Network *network, Error *error);
void workload_free(Workload *workload);

// Sets each step's batch and BLINK ops for one pass. Without verdicts, every checkpoint is flagged.
void workload_set_pass(Workload *workload, const Config *config, size_t images, BlinkMode mode,
                       BlinkScore score, const BlinkVerdict *verdicts);

// For the readers that build one: reserve, then add at most `capacity` steps.
bool workload_reserve(Workload *workload, size_t capacity, Error *error);
size_t workload_add_layer(Workload *workload, const char *name, const LayerShape *shape,
                          size_t layer); // returns the step
void workload_add_checkpoint(Workload *workload, size_t step, Shape input, size_t checkpoint);

#endif
