// The BLINK unit's operation counts, and the paper's estimate of their overhead.
#ifndef BLINK_UNIT_COST_H
#define BLINK_UNIT_COST_H

#include "blink_unit/checkpoint.h"

typedef struct {
    size_t stream;  // ops an activation
    size_t score;   // ops a channel
    size_t correct; // further ops a channel
} BlinkCost;

// The part of `full`, the cost of a corrected checkpoint, that one checkpoint of a pass pays.
BlinkCost blink_checkpoint_cost(BlinkCost full, BlinkMode mode, BlinkScore score, bool corrected);

// Work done over some layers. Doubles, since it only feeds ratios.
typedef struct {
    double macs, stream_ops, channel_ops;
} BlinkWork;

// All of BLINK's ops against the network's MACs.
double blink_compute_overhead_pct(BlinkWork work);

// The paper's estimate: both units are always full, and the streamed ops are hidden.
double blink_ideal_latency_overhead_pct(BlinkWork work, double pe_count, double ops_per_cycle);

#endif
