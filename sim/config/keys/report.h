// [report].
#ifndef SIM_CONFIG_KEYS_REPORT_H
#define SIM_CONFIG_KEYS_REPORT_H

#include "sim/config/key.h"

#include <stdbool.h>

typedef struct {
    bool scalesim;
} ReportConfig;

extern const ConfigKey report_keys[];

#endif
