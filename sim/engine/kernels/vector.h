// A vector of floats in the widest instruction set that this file is compiled for.
#ifndef SIM_ENGINE_KERNELS_VECTOR_H
#define SIM_ENGINE_KERNELS_VECTOR_H

#include <immintrin.h>
#include <stddef.h>

// Callers pass constants for their loop bounds, so that whole tiles stay in registers.
#define INLINE static inline __attribute__((always_inline))
#ifdef __SANITIZE_ADDRESS__
#define UNROLLED // instrumenting the unrolled tiles would take minutes
#else
#define UNROLLED _Pragma("GCC unroll 16")
#endif

#ifdef __AVX512F__

typedef __m512 Vector;
typedef __mmask16 Mask;
enum { LANES = 16 };
#define VECTOR(operation) _mm512_##operation##_ps

INLINE Mask first_lanes(size_t count) {
    return (Mask)((1U << count) - 1);
}

INLINE Vector load_masked(const float *from, Mask mask) {
    return _mm512_maskz_loadu_ps(mask, from);
}

INLINE void store_masked(float *to, Mask mask, Vector vector) {
    _mm512_mask_storeu_ps(to, mask, vector);
}

#else

typedef __m256 Vector;
typedef __m256i Mask;
enum { LANES = 8 };
#define VECTOR(operation) _mm256_##operation##_ps

INLINE Mask first_lanes(size_t count) {
    return _mm256_cmpgt_epi32(_mm256_set1_epi32((int)count),
                              _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
}

INLINE Vector load_masked(const float *from, Mask mask) {
    return _mm256_maskload_ps(from, mask);
}

INLINE void store_masked(float *to, Mask mask, Vector vector) {
    _mm256_maskstore_ps(to, mask, vector);
}

#endif

// Left to itself, the compiler picks forms that overwrite `x`, and then copies registers around.
INLINE Vector multiply_add_in_place(Vector x, Vector weights, Vector sum) {
    __asm__("vfmadd231ps %2, %1, %0" : "+v"(sum) : "v"(x), "v"(weights));
    return sum;
}

// The first `count` lanes, where count <= LANES.
INLINE Vector load_first(const float *from, size_t count) {
    return count == LANES ? VECTOR(loadu)(from) : load_masked(from, first_lanes(count));
}

INLINE void store_first(float *to, size_t count, Vector vector) {
    if (count == LANES) {
        VECTOR(storeu)(to, vector);
    } else {
        store_masked(to, first_lanes(count), vector);
    }
}

INLINE size_t lanes_left(size_t total, size_t done) {
    return total - done < LANES ? total - done : LANES;
}

#endif
