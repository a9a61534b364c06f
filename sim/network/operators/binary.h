// The node that combines two tensors element by element, with broadcasting.
#ifndef SIM_NETWORK_OPERATORS_BINARY_H
#define SIM_NETWORK_OPERATORS_BINARY_H

#include "sim/network/importer.h"

typedef enum {
    BINARY_ADD,
    BINARY_SUB,
    BINARY_MUL,
    BINARY_DIV,
    BINARY_MAX,
    BINARY_MIN,
    BINARY_PRELU,
    BINARY_POW,
    // These are for constants only.
    BINARY_MOD,
    BINARY_FMOD,
    BINARY_EQUAL,
    BINARY_LESS,
    BINARY_GREATER,
} BinaryKind;

float binary_value(BinaryKind kind, float a, float b);

// At least one of the two is an activation.
Tensor *binary_emit(Importer *importer, BinaryKind kind, Tensor *a, Tensor *b);

#endif
