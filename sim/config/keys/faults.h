// [faults] and [sram].
#ifndef SIM_CONFIG_KEYS_FAULTS_H
#define SIM_CONFIG_KEYS_FAULTS_H

#include "models/faults/faults.h"
#include "sim/config/key.h"

typedef struct {
    FaultSpec spec;
    const char *map;
    bool save;
} FaultsConfig;

extern const ConfigKey faults_keys[];

#endif
