#include "sim/gradient/kernels/product.h"

#include <math.h>

static void product_portable(float *c, const float *a, const float *b, const Product *product) {
    for (size_t r = 0; r < product->rows; r++) {
        for (size_t n = 0; n < product->columns; n++) {
            float sum = 0;
            for (size_t s = 0; s < product->steps; s++) {
                sum = fmaf(a[product->a_rows[r] + product->a_steps[s]], b[product->b_steps[s] + n],
                           sum);
            }
            c[product->c_rows[r] + n] += sum;
        }
    }
}

ProductKernel *product_kernel(KernelChoice choice, Error *error) {
    const Kernels *kernels = kernels_choose(choice, error);
#ifdef __x86_64__
    if (kernels == &avx512_kernels) {
        return product_avx512;
    }
    if (kernels == &avx2_kernels) {
        return product_avx2;
    }
#endif
    return kernels ? product_portable : NULL;
}
