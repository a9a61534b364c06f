// Cycles and memory traffic of one pass.
#ifndef MODELS_TIMING_TIMING_H
#define MODELS_TIMING_TIMING_H

#include "models/layer_shape.h"
#include "models/machine.h"

#include <stdint.h>

// A weight layer, the checkpoint that reads its output, or both.
typedef struct {
    const char *name;
    size_t batch;
    bool has_layer;
    LayerShape shape;
    size_t checkpoint_channels;  // 0: no checkpoint, or BLINK is off
    size_t checkpoint_positions; // of one image
    uint64_t stream_ops;         // for each activation
    uint64_t score_ops;          // for each channel
    uint64_t correct_ops;        // for each channel; 0 unless it is corrected
} TimingStep;

typedef struct {
    uint64_t input, weight, output;
} OperandCounts;

typedef struct {
    uint64_t macs, folds;
    uint64_t cycles;       // stalls included, BLINK's cycles not
    uint64_t stall_cycles; // the memory's share of `cycles`
    uint64_t blink_cycles; // all that BLINK adds
    uint64_t held_bytes, spilled_bytes;
    OperandCounts sram_accesses, dram_bytes;
} StepTiming;

// Fills timings[count]. False if a count does not fit in 64 bits.
bool timing_run(StepTiming *timings, const TimingStep *steps, size_t count, const Machine *machine);

#endif
