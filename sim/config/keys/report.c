#include "sim/config/config.h"

const ConfigKey report_keys[] = {
    {"report.scalesim", KEY_BOOL, FIELD(report.scalesim), "false",
     .help = "Also write SCALE-Sim's three reports"},
    {0},
};
