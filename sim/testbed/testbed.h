// What a study loads once, and all its threads then only read.
#ifndef SIM_TESTBED_TESTBED_H
#define SIM_TESTBED_TESTBED_H

#include "models/sram/weight_store.h"
#include "sim/config/config.h"
#include "sim/data/dataset.h"

typedef enum { NEED_TEST_DATA = 1, NEED_TRAINING_DATA = 2, NEED_PARAMS = 4 } TestbedNeeds;

typedef struct {
    const Config *config;
    Arena arena;
    Network network;
    WeightStore *store;
    Dataset *test, *training;
    FaultList map;             // of faults.model = map
    BlinkMode mode;            // off if there are no parameters
    const BlinkParams *params; // NULL when BLINK is off
} Testbed;

// `needs` is a set of TestbedNeeds. With NEED_PARAMS, the training data is loaded too if a
// recovery method wants it. Close it after a failure too.
bool testbed_open(Testbed *testbed, const Config *config, unsigned needs, Error *error);
void testbed_close(Testbed *testbed);

size_t testbed_classes(const Testbed *testbed);

// With all of run.threads. An engine that runs beside others wants 1.
EngineOptions testbed_engine_options(const Testbed *testbed);

// The faults that the config gives this trial.
bool testbed_faults(FaultList *faults, const Testbed *testbed, uint64_t trial, Error *error);

// The same for another spec, from the next numbers of a stream.
bool testbed_draw_faults(FaultList *faults, const Testbed *testbed, const FaultSpec *spec,
                         Random *random, Error *error);

// Makes the engine's weights what a read of the store with these faults returns.
void testbed_load_weights(Engine *engine, const Testbed *testbed, const FaultList *faults);

#endif
