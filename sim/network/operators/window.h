// The sliding window that convolution and pooling share.
#ifndef SIM_NETWORK_OPERATORS_WINDOW_H
#define SIM_NETWORK_OPERATORS_WINDOW_H

#include "sim/network/layout.h"

typedef struct {
    size_t input, output, kernel, stride, dilation, pad_before, pad_after;
} WindowAxis;

// A one-dimensional window has a single row.
typedef struct {
    WindowAxis rows, columns;
    size_t channels;
} Window;

// The node's first input, stored channels-last, if it is [batch, channels, (height,) width].
Tensor *window_input(Importer *importer);

// Reads strides, dilations, pads, auto_pad and ceil_mode.
bool window_read(Importer *importer, Window *window, const Tensor *input, IntegerList kernel);

Tensor window_output(const Window *window, const Tensor *input, size_t channels);

#endif
