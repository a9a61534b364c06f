#include "blink_unit/cost.h"

BlinkCost blink_checkpoint_cost(BlinkCost full, BlinkMode mode, BlinkScore score, bool corrected) {
    if (mode == BLINK_OFF) {
        return (BlinkCost){0};
    }
    const size_t subtract_target = score == BLINK_SCORE_CENTERED;
    return (BlinkCost){
        .stream = full.stream,
        .score = full.score + subtract_target,
        .correct = mode == BLINK_MITIGATE && corrected ? full.correct : 0,
    };
}

double blink_compute_overhead_pct(BlinkWork work) {
    return 100 * (work.stream_ops + work.channel_ops) / work.macs;
}

double blink_ideal_latency_overhead_pct(BlinkWork work, double pe_count, double ops_per_cycle) {
    return 100 * (work.channel_ops / ops_per_cycle) / (work.macs / pe_count);
}
