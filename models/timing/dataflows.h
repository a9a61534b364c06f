// One weight layer's cycles, accesses and traffic, added to a zeroed StepTiming.
#ifndef MODELS_TIMING_DATAFLOWS_H
#define MODELS_TIMING_DATAFLOWS_H

#include "models/mapping/traffic.h"

void time_weight_stationary(StepTiming *timing, const TrafficPlan *plan, const Machine *machine);

// Output or input stationary, with ideal memory.
void time_other_dataflow(StepTiming *timing, const TrafficPlan *plan, const Machine *machine);

#endif
