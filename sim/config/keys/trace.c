#include "sim/config/config.h"

const ConfigKey trace_keys[] = {
    {"trace.layers", KEY_SELECTION, FIELD(trace.layers), "",
     "Weight layers to trace; by default all", .max = 1e9},
    {0},
};
