// [trace] and [systemc].
#ifndef SIM_CONFIG_KEYS_TRACE_H
#define SIM_CONFIG_KEYS_TRACE_H

#include "models/faults/faults.h"
#include "sim/config/key.h"

typedef struct {
    bool sram, dram, events, timeline, vcd;
    bool gzip;
    Selection layers;
    size_t batch;
    size_t first_cycle, cycles;
    size_t input_offset, weight_offset, output_offset;
    Selection vcd_rows, vcd_cols;
    Selection systemc_layers;
} TraceConfig;

static inline bool trace_any_chosen(const TraceConfig *trace) {
    return trace->sram || trace->dram || trace->events || trace->timeline || trace->vcd;
}

extern const ConfigKey trace_keys[];

#endif
