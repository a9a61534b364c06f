#include "sim/config/config.h"

const ConfigKey run_keys[] = {
    {"blink.mode", KEY_CHOICE, FIELD(blink.mode), "mitigate", "detect flags but corrects nothing",
     CHOICES("off", "detect", "mitigate")},
    {"blink.params", KEY_PATH, FIELD(blink.params), "",
     .help = "Parameters that `calibrate` wrote"},
    {"blink.score", KEY_CHOICE, FIELD(blink.score), "paper",
     "The score to calibrate; a run takes it from the parameters", CHOICES("paper", "centered")},
    {"run.engine", KEY_CHOICE, FIELD(run.engine), "fast",
     "systemc clocks every PE, and gives the same result", CHOICES("fast", "systemc")},
    {"run.kernel", KEY_CHOICE, FIELD(run.kernel), "auto",
     "Instruction set of the fast engine; all give the same bits",
     CHOICES("auto", "portable", "avx2", "avx512")},
    {"run.seed", KEY_COUNT, FIELD(run.seed), "1", "Seed of every random choice",
     .max = 9007199254740991.0},
    {"run.trial", KEY_COUNT, FIELD(run.trial), "0", "Which of the seed's trials to run",
     .max = 9007199254740991.0},
    {"run.threads", KEY_COUNT, FIELD(run.threads), "0", "0 uses all cores", .max = 1024},
    {"run.compare", KEY_BOOL, FIELD(run.compare), "true",
     .help = "false skips the clean and the unprotected pass"},
    {0},
};
