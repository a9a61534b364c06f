// What a fault model implements, and the parts that the models share.
#ifndef MODELS_FAULTS_MODEL_H
#define MODELS_FAULTS_MODEL_H

#include "models/counts.h"
#include "models/faults/faults.h"

// Appends to an empty list, in order of address and bit. False when memory is out.
typedef bool FaultInjector(FaultList *faults, const FaultSpec *spec, const WeightStore *store,
                           Random *random);

FaultInjector inject_bitflip, inject_stuck_at, inject_localized;

// The first run of addresses, from `from` on, that lies in chosen layers and chosen banks.
// False if there is none.
bool next_span(Range *span, Selection layers, Selection banks, const WeightStore *store,
               uint64_t from);

// Appends a flip of each chosen bit below address `end`, with probability spec->rate.
bool scatter_flips(FaultList *faults, const FaultSpec *spec, const WeightStore *store, uint64_t end,
                   Random *random);

#endif
