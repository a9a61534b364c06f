// [report], and what `cycles` assumes in place of a real pass.
#ifndef SIM_CONFIG_KEYS_REPORT_H
#define SIM_CONFIG_KEYS_REPORT_H

#include "sim/config/key.h"

#include <stdbool.h>

typedef struct {
    bool scalesim;
    const char *flagged_layers;
    bool from_scalesim_file; // not a key: the config was a .cfg
} ReportConfig;

extern const ConfigKey report_keys[];

#endif
