// Arithmetic on two sizes.
#ifndef MODELS_SIZES_H
#define MODELS_SIZES_H

#include <stddef.h>

static inline size_t min_size(size_t a, size_t b) {
    return a < b ? a : b;
}

static inline size_t max_size(size_t a, size_t b) {
    return a > b ? a : b;
}

static inline size_t ceil_div(size_t count, size_t size) {
    return count / size + (count % size != 0);
}

#endif
