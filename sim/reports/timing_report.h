// Adds up the timing of passes, and presents it.
#ifndef SIM_REPORTS_TIMING_REPORT_H
#define SIM_REPORTS_TIMING_REPORT_H

#include "blink_unit/cost.h"
#include "sim/base/output_file.h"
#include "sim/workload/workload.h"

// Sums over passes, except timing.held_bytes, which is the peak.
typedef struct {
    StepTiming timing; // `cycles` is the baseline; `blink_cycles` comes on top
    BlinkWork work;
    uint64_t corrections;
} TimingSum;

// For one thread at a time, as is its workload.
typedef struct {
    Arena arena;
    const Workload *workload;
    const Config *config;
    size_t passes;
    StepTiming *last_pass; // for each step
    TimingSum *steps;
    TimingSum total;
} TimingReport;

// Free it after a failure too.
bool timing_report_start(TimingReport *report, const Workload *workload, const Config *config,
                         Error *error);
void timing_report_free(TimingReport *report);
void timing_report_reset(TimingReport *report); // back to no passes

// Times the pass that workload_set_pass last described, and adds it.
bool timing_report_add_pass(TimingReport *report, Error *error);

// Adds a pass whose step timings were counted elsewhere, as by the SystemC model's clock.
bool timing_report_add_timings(TimingReport *report, const StepTiming *timings, Error *error);

double timing_pe_count(const Machine *machine); // of all arrays

// MACs against what all PEs could have done in the baseline's cycles.
double timing_utilization_pct(const StepTiming *timing, const Machine *machine);

typedef struct {
    double compute_pct, latency_ideal_pct, latency_pct;
} Overhead;

Overhead timing_overhead(const TimingSum *sum, const Machine *machine);

// Sets "cycles", "overhead", "memory", "layers" and the like in a result.
bool timing_report_to_json(json_t *result, const TimingReport *report, Error *error);

// The readable summary: a few lines of totals, or a table of the layers.
void timing_report_print(FILE *stream, const TimingReport *report);
void timing_report_print_layers(FILE *stream, const TimingReport *report);

// layers.csv, and SCALE-Sim's reports if the config asks. Without a folder, nothing is written.
bool timing_report_claim(const OutputFolder *out, const Config *config, Error *error);
bool timing_report_write(const OutputFolder *out, const TimingReport *report, Error *error);

#endif
