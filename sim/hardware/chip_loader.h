// The SystemC model is a module of its own, because loading libsystemc takes longer than all of
// a `cycles` run.
#ifndef SIM_HARDWARE_CHIP_LOADER_H
#define SIM_HARDWARE_CHIP_LOADER_H

#include "models/systemc/chip.h"
#include "sim/base/error.h"

typedef bool ChipRun(StepTiming *timing, const ChipJob *job);

// The module's chip_run, or NULL. It stays loaded to the end. Call it from one thread only.
ChipRun *chip_load(Error *error);

#endif
