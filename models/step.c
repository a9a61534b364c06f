#include "models/step.h"

#include "models/counts.h"

const char *const cycle_cause_names[CAUSE_COUNT] = {
    [CAUSE_LOAD] = "load",
    [CAUSE_STREAM] = "stream",
    [CAUSE_DRAIN] = "drain",
    [CAUSE_BANK_STALL] = "bank_stall",
    [CAUSE_DRAM_STALL] = "dram_stall",
    [CAUSE_BLINK_STATISTICS] = "blink_statistics",
    [CAUSE_BLINK_MERGE] = "blink_merge",
    [CAUSE_BLINK_SCORE] = "blink_score",
    [CAUSE_BLINK_CORRECT] = "blink_correct",
    [CAUSE_BLINK_SPILL] = "blink_spill",
};

const char *const operand_names[OPERAND_COUNT] = {"input", "weight", "output"};

void step_charge(StepTiming *timing, CycleCause cause, uint64_t cycles) {
    timing->causes[cause] += cycles;
    if (cause >= CAUSE_BLINK_STATISTICS) {
        timing->blink_cycles += cycles;
        return;
    }
    timing->cycles += cycles;
    if (cause == CAUSE_BANK_STALL || cause == CAUSE_DRAM_STALL) {
        timing->stall_cycles += cycles;
    }
}

void access_span_extend(AccessSpan *span, uint64_t first, uint64_t last) {
    span->first = span->any ? min_size(span->first, first) : first;
    span->last = max_size(span->last, last);
    span->any = true;
}
