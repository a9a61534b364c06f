#include "sim/config/config.h"

const ConfigKey attack_keys[] = {
    {"attack.flips", KEY_COUNT, FIELD(attack.flips), "10", "Bits that an attack flips", .min = 1,
     .max = 1e4},
    {"attack.runs", KEY_COUNT, FIELD(attack.runs), "100", "Independent attacks", .min = 1,
     .max = 1e6},
    {"recovery.method", KEY_CHOICE, FIELD(recovery.method), "none",
     "Repair by the host after an alarm", CHOICES("none", "fpt", "bnft")},
    {0},
};
