// A ProductKernel in the instruction set that the including file is compiled for.
#ifndef SIM_GRADIENT_KERNELS_VECTOR_PRODUCT_H
#define SIM_GRADIENT_KERNELS_VECTOR_PRODUCT_H

#include "sim/engine/kernels/vector.h"
#include "sim/gradient/kernels/product.h"

enum { PRODUCT_ROWS = 8, PRODUCT_VECTORS = 2 }; // the largest tile

typedef struct {
    size_t rows, vectors, lanes; // `lanes` of each vector are in use
} ProductTile;

// Rows past the end repeat the last one, and are not stored.
INLINE void product_tile(float *c, const float *a, const float *b, const Product *product,
                         size_t first, ProductTile tile) {
    const size_t left = product->rows - first;
    const float *starts[PRODUCT_ROWS];
    Vector sums[PRODUCT_ROWS][PRODUCT_VECTORS];
    UNROLLED for (size_t r = 0; r < tile.rows; r++) {
        starts[r] = a + product->a_rows[first + (r < left ? r : left - 1)];
        UNROLLED for (size_t v = 0; v < tile.vectors; v++) {
            sums[r][v] = VECTOR(setzero)();
        }
    }
    for (size_t s = 0; s < product->steps; s++) {
        Vector factors[PRODUCT_VECTORS];
        UNROLLED for (size_t v = 0; v < tile.vectors; v++) {
            factors[v] = load_first(b + product->b_steps[s] + v * LANES, tile.lanes);
        }
        UNROLLED for (size_t r = 0; r < tile.rows; r++) {
            const Vector x = VECTOR(set1)(starts[r][product->a_steps[s]]);
            UNROLLED for (size_t v = 0; v < tile.vectors; v++) {
                sums[r][v] = VECTOR(fmadd)(x, factors[v], sums[r][v]);
            }
        }
    }
    UNROLLED for (size_t r = 0; r < tile.rows; r++) {
        if (r < left) {
            float *row = c + product->c_rows[first + r];
            UNROLLED for (size_t v = 0; v < tile.vectors; v++) {
                const Vector earlier = load_first(row + v * LANES, tile.lanes);
                store_first(row + v * LANES, tile.lanes, VECTOR(add)(earlier, sums[r][v]));
            }
        }
    }
}

INLINE size_t product_columns(float *c, const float *a, const float *b, const Product *product,
                              ProductTile tile) {
    for (size_t first = 0; first < product->rows; first += tile.rows) {
        product_tile(c, a, b, product, first, tile);
    }
    return tile.vectors * tile.lanes;
}

// `wide_rows` rows of two vectors must fit the registers.
INLINE void vector_product(float *c, const float *a, const float *b, const Product *product,
                           size_t wide_rows) {
    const size_t columns = product->columns;
    size_t n = 0;
    while (columns - n >= (size_t)PRODUCT_VECTORS * LANES) {
        n += product_columns(c + n, a, b + n, product,
                             (ProductTile){wide_rows, PRODUCT_VECTORS, LANES});
    }
    if (columns - n >= LANES) {
        n += product_columns(c + n, a, b + n, product, (ProductTile){PRODUCT_ROWS, 1, LANES});
    }
    if (n < columns) {
        product_columns(c + n, a, b + n, product, (ProductTile){PRODUCT_ROWS, 1, columns - n});
    }
}

#endif
