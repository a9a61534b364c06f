// IEEE 754 half precision, as ONNX and NumPy store it.
#ifndef SIM_BASE_HALF_H
#define SIM_BASE_HALF_H

#include <math.h>
#include <stdint.h>

static inline float half_to_float(uint64_t bits) {
    const int exponent = (int)(bits >> 10 & 31), fraction = (int)(bits & 1023);
    float magnitude = fraction ? NAN : INFINITY;
    if (exponent < 31) {
        magnitude = exponent ? ldexpf((float)(fraction + 1024), exponent - 25)
                             : ldexpf((float)fraction, -24);
    }
    return bits & 0x8000 ? -magnitude : magnitude;
}

#endif
