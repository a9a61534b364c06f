// The bit-sliced weight store: eight planes, each in banks of its own.
#ifndef MODELS_SRAM_GEOMETRY_H
#define MODELS_SRAM_GEOMETRY_H

#include <stddef.h>

enum { SRAM_PLANES = 8 };

typedef struct {
    size_t bank_rows, bank_cols;
    size_t capacity; // in weights; 0: the whole network
} SramGeometry;

#endif
