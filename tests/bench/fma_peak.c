// Prints the GFLOPS of multiply-adds that touch no memory, on OMP_NUM_THREADS threads.
#include "sim/engine/kernels/vector.h"

#include <omp.h>
#include <stdio.h>

enum { CHAINS = 12, ROUNDS = 10 * 1000 * 1000 };

static void multiply_add(void) {
    const Vector x = VECTOR(set1)(1e-6F);
    Vector sums[CHAINS] = {0};
    for (size_t round = 0; round < ROUNDS; round++) {
        UNROLLED
        for (size_t i = 0; i < CHAINS; i++) {
            Vector sum = VECTOR(fmadd)(x, x, sums[i]);
            __asm__ volatile("" : "+v"(sum)); // nobody reads the sums, but they must be computed
            sums[i] = sum;
        }
    }
}

int main(void) {
    double seconds = 0;
    for (int repeat = 0; repeat < 2; repeat++) { // the first wakes the threads and the vector units
        const double start = omp_get_wtime();
#pragma omp parallel
        multiply_add();
        seconds = omp_get_wtime() - start;
    }
    printf("%f\n", 2e-9 * omp_get_max_threads() * ROUNDS * CHAINS * LANES / seconds);
    return 0;
}
