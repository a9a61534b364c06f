#include "sim/gradient/kernels/product.h"

#ifdef __x86_64__
#include "sim/gradient/kernels/vector_product.h"

void product_avx512(float *c, const float *a, const float *b, const Product *product) {
    vector_product(c, a, b, product, 8);
}
#endif
