// SCALE-Sim's .cfg files as configs.
#ifndef SIM_CONFIG_SCALESIM_CONFIG_H
#define SIM_CONFIG_SCALESIM_CONFIG_H

#include "sim/config/config.h"
#include "sim/config/ini_file.h"

// For a file with an [architecture_presets] section: sets the keys that its entries stand for.
bool scalesim_config_apply(Config *config, const IniFile *file, Error *error);

#endif
