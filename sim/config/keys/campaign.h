// [campaign].
#ifndef SIM_CONFIG_KEYS_CAMPAIGN_H
#define SIM_CONFIG_KEYS_CAMPAIGN_H

#include "sim/config/key.h"

typedef struct {
    RealList rates;
    size_t trials;
} CampaignConfig;

extern const ConfigKey campaign_keys[];

#endif
