#include "models/timing/timing.h"

#include "models/timing/dataflows.h"
#include "models/timing/schedule.h"

#include <math.h>

// More than any count of the step. It is worked out in doubles, where it cannot overflow.
static double count_bound(const TimingStep *step, const Machine *machine) {
    const LayerShape *shape = &step->shape;
    const MemoryConfig *memory = &machine->memory;
    const double rows = (double)machine->array.rows;
    const double cols = (double)machine->array.cols;
    const double channels = (double)step->checkpoint_channels;
    const double activations = (double)step->batch * (double)step->checkpoint_positions * channels;
    double items = 2 * activations;
    double cycles = (double)memory->dram_latency + activations * (double)step->stream_ops +
                    channels * ((double)step->batch * (double)step->stream_ops +
                                (double)step->score_ops + (double)step->correct_ops);
    if (step->has_layer) {
        const double groups = (double)shape->groups;
        const double m = (double)step->batch * (double)shape->out_h * (double)shape->out_w;
        const double k =
            (double)shape->kernel_h * (double)shape->kernel_w * (double)shape->in_c / groups;
        const double n = (double)shape->out_c / groups;
        const Dataflow dataflow = machine->array.dataflow;
        const double folds = groups * ceil((dataflow == DATAFLOW_OS ? m : k) / rows) *
                             ceil((dataflow == DATAFLOW_IS ? m : n) / cols);
        const double macs = groups * m * k * n;
        const double beats = macs + folds * (2 * rows + cols);
        const double slots = folds + beats / fmax(1, (double)memory->prefetch_depth);
        items += macs / fmin(n, cols) * 4 + 2 * macs / fmin(k, rows) + groups * k * n;
        cycles += beats + groups * k * n + (slots + 2) * (double)memory->dram_latency;
    }
    const uint64_t rate = dram_rate(memory);
    const double cycles_per_byte = rate ? fmax(1, DRAM_RATE_UNIT / (double)rate) : 1;
    return cycles + items * (double)memory->activation_bytes * cycles_per_byte;
}

static void time_layer(StepTiming *timing, const TimingStep *step, const Machine *machine,
                       bool streams_weights) {
    const TrafficPlan plan = traffic_plan(step, machine, streams_weights);
    timing->folds = plan.mapping.folds;
    timing->macs = step_macs(step);
    if (machine->array.dataflow == DATAFLOW_WS) {
        time_weight_stationary(timing, &plan, machine);
    } else {
        time_other_dataflow(timing, &plan, machine);
    }
}

static void time_checkpoint(StepTiming *timing, const TimingStep *step, const Machine *machine) {
    const CheckpointTime time = schedule_checkpoint(step, machine);
    step_charge(timing, CAUSE_BLINK_STATISTICS, time.statistics);
    step_charge(timing, CAUSE_BLINK_MERGE, time.merge);
    step_charge(timing, CAUSE_BLINK_SCORE, time.score);
    step_charge(timing, CAUSE_BLINK_CORRECT, time.correct);
    step_charge(timing, CAUSE_BLINK_SPILL, time.spill);
    timing->held_bytes = time.held.held_bytes;
    timing->spilled_bytes = time.held.spilled_bytes;
}

bool timing_run(StepTiming *timings, const TimingStep *steps, size_t count,
                const Machine *machine) {
    double bound = 0;
    for (size_t i = 0; i < count; i++) {
        bound += count_bound(&steps[i], machine);
    }
    if (!(bound < 0x1p62)) {
        return false;
    }
    const bool streams_weights = traffic_streams_weights(steps, count, &machine->memory);
    for (size_t i = 0; i < count; i++) {
        timings[i] = (StepTiming){0};
        if (steps[i].has_layer) {
            time_layer(&timings[i], &steps[i], machine, streams_weights);
        }
        if (steps[i].checkpoint_channels > 0) {
            time_checkpoint(&timings[i], &steps[i], machine);
        }
    }
    return true;
}

bool timing_ignores_limits(const Machine *machine) {
    const MemoryConfig *memory = &machine->memory;
    return machine->array.dataflow != DATAFLOW_WS &&
           (machine->array.double_buffer || memory->input_sram_kb || memory->weight_sram_kb ||
            memory->output_sram_kb || memory->bank_bandwidth || memory->dram_bandwidth > 0 ||
            memory->dram_latency);
}
