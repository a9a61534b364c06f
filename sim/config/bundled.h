// The default config and network that come with the program.
#ifndef SIM_CONFIG_BUNDLED_H
#define SIM_CONFIG_BUNDLED_H

#include "sim/base/arena.h"

// The path of configs/default.ini, in a build tree or an installation.
const char *bundled_config_path(Arena *arena, Error *error);

#endif
