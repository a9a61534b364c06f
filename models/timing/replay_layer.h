// What the replays of the three dataflows share.
#ifndef MODELS_TIMING_REPLAY_LAYER_H
#define MODELS_TIMING_REPLAY_LAYER_H

#include "models/probe/probe.h"
#include "models/timing/schedule.h"

typedef struct {
    Probe *probe;
    const PlacedStep *placed;
    TrafficPlan plan;
    uint64_t cycle; // the first that is not replayed yet
} Replay;

static inline bool replay_goes_on(const Replay *replay) {
    return !replay->probe->stopped && replay->cycle < replay->probe->window.end;
}

// Sends the ports as they are for the first of these cycles, and idle for the others.
void replay_ports(const Replay *replay, Range cycles);

// Transfers that start now, with nothing to hold them up.
void replay_transfers(const Replay *replay, const ChannelUse *channel);

void replay_weight_stationary(Replay *replay);
void replay_other_dataflow(Replay *replay);

#endif
