// [trace] and [systemc].
#ifndef SIM_CONFIG_KEYS_TRACE_H
#define SIM_CONFIG_KEYS_TRACE_H

#include "models/faults/faults.h"
#include "sim/config/key.h"

typedef struct {
    Selection layers;
} TraceConfig;

extern const ConfigKey trace_keys[];

#endif
