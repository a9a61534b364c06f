// [attack] and [recovery].
#ifndef SIM_CONFIG_KEYS_ATTACK_H
#define SIM_CONFIG_KEYS_ATTACK_H

#include "sim/config/key.h"

typedef enum { RECOVERY_NONE, RECOVERY_FPT, RECOVERY_BN_FT } RecoveryMethod;

typedef struct {
    size_t flips, runs;
} AttackConfig;

typedef struct {
    RecoveryMethod method;
} RecoveryConfig;

extern const ConfigKey attack_keys[];

#endif
