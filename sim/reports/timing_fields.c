#include "sim/reports/timing_fields.h"

#include <string.h>

#define AT(member) .offset = offsetof(StepTiming, member)

const TimingField timing_fields[] = {
    {"macs", "work", "macs", AT(macs)},
    {"folds", "work", "folds", AT(folds)},
    {"cycles", "cycles", "baseline", AT(cycles)},
    {"stall_cycles", "cycles", "stall", AT(stall_cycles)},
    {"blink_cycles", "cycles", "blink", AT(blink_cycles)},
    {"held_bytes", "memory", "held_bytes", AT(held_bytes), .peak = true},
    {"spilled_bytes", "memory", "spilled_bytes", AT(spilled_bytes)},
    {"sram_input_reads", "memory", "sram_input_reads", AT(sram_accesses.input)},
    {"sram_weight_reads", "memory", "sram_weight_reads", AT(sram_accesses.weight)},
    {"sram_output_writes", "memory", "sram_output_writes", AT(sram_accesses.output)},
    {"dram_input_bytes", "memory", "dram_input_bytes", AT(dram_bytes.input)},
    {"dram_weight_bytes", "memory", "dram_weight_bytes", AT(dram_bytes.weight)},
    {"dram_output_bytes", "memory", "dram_output_bytes", AT(dram_bytes.output)},
    {0},
};

uint64_t timing_field_value(const StepTiming *timing, const TimingField *field) {
    uint64_t value;
    memcpy(&value, (const char *)timing + field->offset, sizeof value);
    return value;
}

bool timing_fields_add(StepTiming *sum, const StepTiming *timing) {
    for (const TimingField *field = timing_fields; field->name; field++) {
        const uint64_t before = timing_field_value(sum, field);
        const uint64_t added = timing_field_value(timing, field);
        if (added > INT64_MAX - before) {
            return false;
        }
        const uint64_t larger = before > added ? before : added;
        const uint64_t after = field->peak ? larger : before + added;
        memcpy((char *)sum + field->offset, &after, sizeof after);
    }
    return sum->blink_cycles <= INT64_MAX - sum->cycles;
}
