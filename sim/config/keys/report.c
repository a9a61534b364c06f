#include "sim/config/config.h"

const ConfigKey report_keys[] = {
    {"report.scalesim", KEY_BOOL, FIELD(report.scalesim), "false",
     .help = "Also write SCALE-Sim's three reports"},
    {"blink.flagged_layers", KEY_TEXT, FIELD(report.flagged_layers), "all",
     .help = "How many checkpoints, from the last back, `cycles` takes as flagged"},
    {0},
};
