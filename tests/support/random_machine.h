// Small layers and machines, drawn so that edges are met often.
#ifndef TESTS_SUPPORT_RANDOM_MACHINE_H
#define TESTS_SUPPORT_RANDOM_MACHINE_H

#include "models/layer_shape.h"
#include "models/machine.h"

#include <stdbool.h>
#include <stdint.h>

bool draw_one_in(uint64_t *state, size_t odds);

// A weight-stationary machine. Each limit of its memory is there about half the time.
Machine draw_machine(uint64_t *state);

// Any kernel, stride, dilation, padding and grouping that fits this input.
LayerShape draw_layer_shape(uint64_t *state, size_t height, size_t width, size_t channels,
                            size_t most_outputs);

#endif
