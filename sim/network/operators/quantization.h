// INT8 weights: the file's own, or ours.
#ifndef SIM_NETWORK_OPERATORS_QUANTIZATION_H
#define SIM_NETWORK_OPERATORS_QUANTIZATION_H

#include "sim/network/importer.h"

// Sets the weights, quantized weights and steps of a layer whose shape and order are set.
// `factor` scales the weights and the steps, and leaves the integers those of the stored tensor.
bool quantize_layer(Importer *importer, WeightLayer *layer, const Tensor *weights, float factor);

#endif
