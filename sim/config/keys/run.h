// [run], [blink] and [calibrate].
#ifndef SIM_CONFIG_KEYS_RUN_H
#define SIM_CONFIG_KEYS_RUN_H

#include "sim/config/key.h"
#include "sim/engine/engine.h"

typedef enum { ENGINE_FAST, ENGINE_SYSTEMC } EngineChoice;

typedef struct {
    EngineChoice engine;
    KernelChoice kernel;
    size_t seed, trial, threads;
    bool compare;
} RunConfig;

typedef struct {
    BlinkMode mode;
    const char *params;
    BlinkScore score;
} BlinkConfig;

extern const ConfigKey run_keys[];

#endif
