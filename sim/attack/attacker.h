// Whole attacks, one after another: the search, and what each flip does to the chip.
#ifndef SIM_ATTACK_ATTACKER_H
#define SIM_ATTACK_ATTACKER_H

#include "sim/attack/record.h"
#include "sim/attack/search.h"
#include "sim/base/messages.h"
#include "sim/recovery/recovery.h"
#include "sim/testbed/batch.h"

// One for each worker.
typedef struct {
    Arena arena;
    const Testbed *testbed;
    Search *search;
    Engine *engine;
    Recovery *recovery; // NULL without a method
    Batch batch;        // that the chip is evaluated on
    Batch single;       // draws the attacker's images, one by one
    bool *evaluated;    // for each test image
    float *images;      // the attacker's
    AttackStep *steps;  // [attack.flips + 1], of the last attack
} Attacker;

// Refuses a network without weights, and a test set too small for both batches.
bool attacker_check(const Testbed *testbed, Error *error);

// Close it after a failure too.
bool attacker_open(Attacker *attacker, const Testbed *testbed, size_t threads, Error *error);
void attacker_close(Attacker *attacker);

// Evaluates on the images of `blinksim run` with run.trial = run. Advances once for each flip.
bool attacker_run(Attacker *attacker, size_t run, Progress *progress, Error *error);

#endif
