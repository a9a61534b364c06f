// Each stored bit flips with probability `rate`. Weights that take turns in a cell flip apart.
#include "models/faults/model.h"

bool inject_bitflip(FaultList *faults, const FaultSpec *spec, const WeightStore *store,
                    Random *random) {
    return scatter_flips(faults, spec, store, weight_store_size(store), random);
}
