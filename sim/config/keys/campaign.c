#include "sim/config/config.h"

const ConfigKey campaign_keys[] = {
    {"campaign.rates", KEY_FRACTIONS, FIELD(campaign.rates), "0.001, 0.002, 0.005, 0.01, 0.02",
     "Fault rates to sweep", .max = 1},
    {"campaign.trials", KEY_COUNT, FIELD(campaign.trials), "100", "Trials at each point", .min = 1,
     .max = 1e6},
    {0},
};
