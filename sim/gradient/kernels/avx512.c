#include "sim/gradient/kernels/product.h"

#ifdef __x86_64__
#include "sim/gradient/kernels/vector_product.h"

const ProductKernels avx512_products = {to_input, to_weights};
#endif
