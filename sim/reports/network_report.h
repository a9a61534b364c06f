// How a network was read, and how its layers fold onto the array.
#ifndef SIM_REPORTS_NETWORK_REPORT_H
#define SIM_REPORTS_NETWORK_REPORT_H

#include "sim/config/config.h"
#include "sim/network/network.h"

#include <stdio.h>

// Sets "network", "layers", "checkpoints" and "nodes" in a result.
bool network_report_to_json(json_t *result, const Network *network, const Config *config,
                            Error *error);
void network_report_print(FILE *stream, const Network *network, const Config *config);

#endif
