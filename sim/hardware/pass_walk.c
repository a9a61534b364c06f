#include "sim/hardware/pass_walk.h"

#include "models/timing/replay.h"

#include <math.h>

PassWalk pass_walk_start(const Workload *workload, const Machine *machine, const TracedPass *pass) {
    return (PassWalk){
        .workload = workload,
        .machine = machine,
        .pass = pass ? *pass : (TracedPass){0},
        .streams_weights =
            traffic_streams_weights(workload->steps, workload->count, &machine->memory),
    };
}

PlacedStep pass_walk_peek(const PassWalk *walk) {
    const TimingStep *step = &walk->workload->steps[walk->next];
    PlacedStep placed = {
        .step = step,
        .machine = walk->machine,
        .index = walk->next,
        .layer = count_excess(walk->layers_passed, !step->has_layer),
        .start = walk->cycle,
        .streams_weights = walk->streams_weights,
    };
    const Testbed *testbed = walk->pass.testbed;
    if (testbed && step->has_layer) {
        placed.order = testbed->network.layers[placed.layer].order;
        if (testbed->config->workload.quantize == QUANTIZE_INT8) {
            placed.store = testbed->store;
            placed.faults = walk->pass.faults;
        }
    }
    return placed;
}

void pass_walk_skip(PassWalk *walk, const StepTiming *timing) {
    walk->layers_passed += walk->workload->steps[walk->next++].has_layer;
    walk->cycle += step_total_cycles(timing);
}

static Decision next_decision(const PassWalk *walk) {
    const TimingStep *step = &walk->workload->steps[walk->next];
    const PassResult *result = walk->pass.result;
    Decision decision = {.score = NAN, .threshold = NAN, .watcher_threshold = NAN};
    if (!result || step->checkpoint_channels == 0) {
        decision.flagged = decision.corrected = step->correct_ops > 0;
        return decision;
    }
    const size_t checkpoint = walk->workload->checkpoints[walk->next];
    const BlinkVerdict *verdict = &result->verdicts[checkpoint];
    const BlinkParams *params = walk->pass.testbed->params;
    decision.score = verdict->score;
    decision.flagged = verdict->flagged;
    decision.corrected = verdict->corrected;
    if (params) {
        decision.threshold = params->checkpoints[checkpoint].threshold;
        decision.watcher_threshold = params->watcher_threshold;
        decision.alarm = verdict->flagged && params->checkpoints[checkpoint].trusted;
        decision.abort = result->abort && checkpoint + 1 == params->count;
    }
    return decision;
}

bool pass_walk_replay(PassWalk *walk, const StepTiming *timing, const PassObserver *observer,
                      Error *error) {
    const PlacedStep placed = pass_walk_peek(walk);
    const Decision decision = next_decision(walk);
    pass_walk_skip(walk, timing);
    if (!observer || step_is_empty(placed.step)) {
        return true;
    }
    Probe *probe = NULL;
    if (!observer->begin_step(observer->context, &probe, &placed, error)) {
        return false;
    }
    if (probe && walk->cycle >= probe->window.begin) {
        replay_step(probe, &placed, &decision);
    }
    return observer->end_step(observer->context, timing, error);
}

bool pass_time(StepTiming *timings, const Workload *workload, const Machine *machine,
               Error *error) {
    return timing_run(timings, workload->steps, workload->count, machine) ||
           BAD_INPUT(error, "the pass has too many cycles to count; use a smaller workload.batch");
}
