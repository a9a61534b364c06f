#include "models/timing/replay.h"

#include "models/timing/replay_layer.h"

void replay_ports(const Replay *replay, Range cycles) {
    Probe *probe = replay->probe;
    if (!probe->on_ports || range_size(cycles) == 0) {
        return;
    }
    probe_send_ports(probe, cycles.begin);
    const uint64_t end = min_size(cycles.end, probe->window.end);
    for (uint64_t cycle = max_size(cycles.begin + 1, probe->window.begin);
         cycle < end && !probe->stopped; cycle++) {
        probe->on_ports(probe->context, cycle, probe->ports);
    }
}

void replay_transfers(const Replay *replay, const ChannelUse *channel) {
    for (size_t i = 0; i < channel->list.count; i++) {
        const Range time = channel->times[i];
        probe_transfer(replay->probe, &channel->list.items[i],
                       (Range){replay->cycle + time.begin, replay->cycle + time.end});
    }
}

static Range spend(Replay *replay, uint64_t cycles) {
    replay->cycle += cycles;
    return (Range){replay->cycle - cycles, replay->cycle};
}

static void replay_checkpoint(Replay *replay, const Decision *decision) {
    Probe *probe = replay->probe;
    const TimingStep *step = replay->placed->step;
    const CheckpointTime time = schedule_checkpoint(step, replay->placed->machine);
    if (!step->has_layer) {
        const Range streaming = spend(replay, time.statistics);
        probe_mark(probe, EVENT_STATISTICS_START, streaming.begin, NO_FOLD);
        probe_mark(probe, EVENT_STATISTICS_END, streaming.end, NO_FOLD);
    }
    probe_span(probe, EVENT_MERGE, spend(replay, time.merge), NO_FOLD);
    const Range scoring = spend(replay, time.score);
    probe_decision(probe, decision, scoring, spend(replay, time.correct));
    replay_transfers(replay, &time.channel);
    probe_span(probe, EVENT_SPILL, spend(replay, time.spill), NO_FOLD);
}

void replay_step(Probe *probe, const PlacedStep *placed, const Decision *decision) {
    const TimingStep *step = placed->step;
    Replay replay = {.probe = probe, .placed = placed, .cycle = placed->start};
    probe_mark(probe, EVENT_LAYER_START, replay.cycle, NO_FOLD);
    if (step->has_layer) {
        replay.plan = traffic_plan(step, placed->machine, placed->streams_weights);
        if (placed->machine->array.dataflow == DATAFLOW_WS) {
            replay_weight_stationary(&replay);
        } else {
            replay_other_dataflow(&replay);
        }
    }
    if (replay_goes_on(&replay)) {
        if (step->checkpoint_channels > 0) {
            replay_checkpoint(&replay, decision);
        }
        probe_mark(probe, EVENT_LAYER_END, replay.cycle, NO_FOLD);
    }
    probe_flush(probe);
}
