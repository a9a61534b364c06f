// [array], [memory] and the BLINK unit's costs.
#ifndef SIM_CONFIG_KEYS_MACHINE_H
#define SIM_CONFIG_KEYS_MACHINE_H

#include "models/machine.h"
#include "sim/config/key.h"

typedef struct {
    size_t stream, score, correct;
} BlinkOps;

extern const ConfigKey machine_keys[];

#endif
