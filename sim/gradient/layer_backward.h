// The backward step of a convolution or a fully connected layer, for one image at a time.
#ifndef SIM_GRADIENT_LAYER_BACKWARD_H
#define SIM_GRADIENT_LAYER_BACKWARD_H

#include "sim/gradient/kernels/product.h"
#include "sim/network/network.h"

typedef struct LayerBackward LayerBackward;

// Starts with no weights: reset them first.
LayerBackward *layer_backward_create(Arena *arena, const WeightLayer *layer,
                                     const ProductKernels *kernels, Error *error);
void layer_backward_reset_weights(LayerBackward *backward, bool quantized);
void layer_backward_set_weight(LayerBackward *backward, size_t index, int8_t value);

// Both add to their result.
void layer_backward_input(float *input_gradient, const float *output_gradient,
                          const LayerBackward *backward);

// The weight gradient is [k][out_c]. Its parts do not overlap, so threads may share them out.
size_t layer_backward_parts(const LayerBackward *backward);
void layer_backward_weights(float *weight_gradient, const float *input,
                            const float *output_gradient, const LayerBackward *backward,
                            size_t part);

#endif
