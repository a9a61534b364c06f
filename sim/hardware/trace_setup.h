// The [trace] keys, checked against the workload and the machine.
#ifndef SIM_HARDWARE_TRACE_SETUP_H
#define SIM_HARDWARE_TRACE_SETUP_H

#include "sim/workload/workload.h"
#include "traces/format.h"

bool trace_setup_make(TraceSetup *setup, Arena *arena, const Config *config,
                      const Workload *workload, bool clocked, Error *error);

// Refuses a selection, the value of `key`, that names a weight layer beyond the workload's.
bool check_layer_selection(Selection layers, const char *key, const Config *config,
                           const Workload *workload, Error *error);

#endif
