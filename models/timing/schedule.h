// The timing formulas: how long each stretch of a step takes.
#ifndef MODELS_TIMING_SCHEDULE_H
#define MODELS_TIMING_SCHEDULE_H

#include "models/mapping/traffic.h"

// A list of transfers on the channel, in cycles from the list's start.
typedef struct {
    TransferList list;
    Range times[MAX_TRANSFERS];
    uint64_t cycles;
} ChannelUse;

// The loader's ticks for one fold. Rows go in bottom first, the unused ones without a read.
typedef struct {
    uint64_t idle_ticks, ticks_per_row, ticks;
    uint64_t hidden_ticks; // the first ones, beside the previous fold's beats
} Load;

// A tile and the transfers beside it: the next slot starts when both are done. The array loads,
// then beats, then waits. BLINK's stalls stop everything else, so they are not counted here.
typedef struct {
    uint64_t load_cycles; // in a fold's first slot only
    Range beats;
    uint64_t wait_cycles;
    ChannelUse channel;
} Slot;

// What follows a step's last output, in this order.
typedef struct {
    uint64_t statistics, merge, score, correct, spill;
    Spill held;
    ChannelUse channel; // beside `spill`
} CheckpointTime;

ChannelUse schedule_channel(TransferList list, const MemoryConfig *memory);
Load schedule_load(const TrafficPlan *plan, const Machine *machine, const Fold *fold);
Slot schedule_slot(const TrafficPlan *plan, const Load *load, const Fold *fold, uint64_t tile);

// The cycles that shared statistics have stalled a fold by the time it has made `beats`.
uint64_t schedule_statistics_stalls(const TrafficPlan *plan, const Machine *machine,
                                    const Fold *fold, uint64_t beats);

CheckpointTime schedule_checkpoint(const TimingStep *step, const Machine *machine);

// The cycles that the BLINK unit needs for one array's activations, if it does nothing else.
uint64_t schedule_statistics_alone(const TimingStep *step, const Machine *machine);

#endif
