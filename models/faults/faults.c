#include "models/faults/model.h"

static FaultInjector *const injectors[] = {
    [FAULTS_NONE] = NULL,
    [FAULTS_BITFLIP] = inject_bitflip,
    [FAULTS_STUCK_AT] = inject_stuck_at,
    [FAULTS_LOCALIZED] = inject_localized,
    [FAULTS_MAP] = NULL,
};

bool faults_inject(FaultList *faults, const FaultSpec *spec, const WeightStore *store,
                   Random *random) {
    FaultInjector *const inject = injectors[spec->model];
    faults->count = 0;
    return !inject || inject(faults, spec, store, random);
}
