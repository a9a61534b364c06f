// [attack] and [recovery].
#ifndef SIM_CONFIG_KEYS_ATTACK_H
#define SIM_CONFIG_KEYS_ATTACK_H

#include "sim/config/key.h"

enum { MAX_ATTACK_FLIPS = 10000 };

typedef enum { RECOVERY_NONE, RECOVERY_FPT, RECOVERY_BN_FT } RecoveryMethod;

typedef struct {
    size_t flips, runs, batch, candidates, first_repair;
} AttackConfig;

typedef struct {
    RecoveryMethod method;
    size_t fpt_images, fpt_iterations;
    double fpt_momentum;
    size_t bnft_images, bnft_epochs, bnft_batch;
    double bnft_learning_rate;
} RecoveryConfig;

extern const ConfigKey attack_keys[];

#endif
