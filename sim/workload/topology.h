// SCALE-Sim's topology files: a CSV row for each convolution, or for each M, N, K product.
#ifndef SIM_WORKLOAD_TOPOLOGY_H
#define SIM_WORKLOAD_TOPOLOGY_H

#include "sim/workload/workload.h"

// Free it after a failure too.
bool workload_from_topology(Workload *workload, const char *path, Error *error);

#endif
