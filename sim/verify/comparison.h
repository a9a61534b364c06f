// One pass on both engines, held against each other.
#ifndef SIM_VERIFY_COMPARISON_H
#define SIM_VERIFY_COMPARISON_H

#include "sim/testbed/testbed.h"
#include "sim/verify/difference.h"

// What an engine is given. The two sides have networks of one shape.
typedef struct {
    const Testbed *testbed;
    const FaultList *faults;
} EngineInputs;

// The counts are of what was clocked and found equal.
typedef struct {
    uint64_t layers, checkpoints, flagged, cycles, values, events;
    Difference difference;
} Comparison;

// Adds to `comparison`. A difference is a result: false means that a pass could not be run.
bool compare_engines(Comparison *comparison, EngineInputs fast, EngineInputs clocked,
                     const float *images, size_t count, Error *error);

#endif
