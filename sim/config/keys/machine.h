// [array], [memory] and the BLINK unit's costs.
#ifndef SIM_CONFIG_KEYS_MACHINE_H
#define SIM_CONFIG_KEYS_MACHINE_H

#include "blink_unit/cost.h"
#include "models/machine.h"
#include "sim/config/key.h"

extern const ConfigKey machine_keys[];

#endif
