// The one vector kernel of the backward pass: a matrix product over gathered rows and steps.
#ifndef SIM_GRADIENT_KERNELS_PRODUCT_H
#define SIM_GRADIENT_KERNELS_PRODUCT_H

#include "sim/engine/kernels/kernels.h"

// c[c_rows[r] + n] += the sum over s of a[a_rows[r] + a_steps[s]] * b[b_steps[s] + n].
// Each sum is one chain of fused multiply-adds from zero, so the vector width changes no bit.
typedef struct {
    size_t rows, steps, columns;
    const size_t *c_rows, *a_rows, *a_steps, *b_steps;
} Product;

typedef void ProductKernel(float *c, const float *a, const float *b, const Product *product);

ProductKernel product_avx2, product_avx512;

// For the instruction set that the engine would use. NULL if this processor lacks it.
ProductKernel *product_kernel(KernelChoice choice, Error *error);

#endif
