// [campaign].
#ifndef SIM_CONFIG_KEYS_CAMPAIGN_H
#define SIM_CONFIG_KEYS_CAMPAIGN_H

#include "sim/config/key.h"

typedef struct {
    RealList rates, sub_blocks, concentrations;
    size_t trials, clean_trials;
    double tau_mild;
} CampaignConfig;

extern const ConfigKey campaign_keys[];

#endif
