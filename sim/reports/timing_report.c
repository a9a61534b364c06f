// The sums. timing_output.c and timing_summary.c present them.
#include "sim/reports/timing_report.h"

#include "sim/reports/timing_fields.h"

#include <string.h>

bool timing_report_start(TimingReport *report, const Workload *workload, const Config *config,
                         Error *error) {
    *report = (TimingReport){.workload = workload, .config = config};
    report->last_pass = ARENA_NEW(&report->arena, StepTiming, workload->count, error);
    report->steps = ARENA_NEW(&report->arena, TimingSum, workload->count, error);
    return report->last_pass && report->steps;
}

void timing_report_free(TimingReport *report) {
    arena_free(&report->arena);
}

void timing_report_reset(TimingReport *report) {
    report->passes = 0;
    report->total = (TimingSum){0};
    memset(report->steps, 0, report->workload->count * sizeof *report->steps);
}

static bool too_large(Error *error) {
    return BAD_INPUT(error, "a count of cycles, MACs or bytes does not fit in 63 bits; "
                            "use a smaller workload.batch, fewer batches or smaller layers");
}

static bool add_step(TimingSum *sum, const TimingStep *step, const StepTiming *timing) {
    const double channels = (double)step->checkpoint_channels;
    const double activations = channels * (double)step->checkpoint_positions * (double)step->batch;
    sum->work.macs += (double)timing->macs;
    sum->work.stream_ops += activations * (double)step->stream_ops;
    sum->work.channel_ops += channels * (double)(step->score_ops + step->correct_ops);
    sum->corrections += step->correct_ops > 0;
    return timing_fields_add(&sum->timing, timing);
}

bool timing_report_add_timings(TimingReport *report, const StepTiming *timings, Error *error) {
    const Workload *workload = report->workload;
    memmove(report->last_pass, timings, workload->count * sizeof *timings);
    for (size_t i = 0; i < workload->count; i++) {
        if (!add_step(&report->steps[i], &workload->steps[i], &timings[i]) ||
            !add_step(&report->total, &workload->steps[i], &timings[i])) {
            return too_large(error);
        }
    }
    report->passes++;
    return true;
}

bool timing_report_add_pass(TimingReport *report, Error *error) {
    const Workload *workload = report->workload;
    if (!timing_run(report->last_pass, workload->steps, workload->count,
                    &report->config->machine)) {
        return too_large(error);
    }
    return timing_report_add_timings(report, report->last_pass, error);
}

double timing_pe_count(const Machine *machine) {
    return (double)machine->array.rows * (double)machine->array.cols * (double)machine->array.count;
}

double timing_utilization_pct(const StepTiming *timing, const Machine *machine) {
    const double capacity = (double)timing->cycles * timing_pe_count(machine);
    return capacity > 0 ? 100 * (double)timing->macs / capacity : 0;
}

Overhead timing_overhead(const TimingSum *sum, const Machine *machine) {
    return (Overhead){
        .compute_pct = blink_compute_overhead_pct(sum->work),
        .latency_ideal_pct = blink_ideal_latency_overhead_pct(sum->work, timing_pe_count(machine),
                                                              (double)machine->blink_ops_per_cycle),
        .latency_pct = 100 * (double)sum->timing.blink_cycles / (double)sum->timing.cycles,
    };
}
