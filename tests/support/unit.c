#include "tests/support/unit.h"

// The upper half of a 64-bit linear congruential generator.
static uint32_t draw_bits(uint64_t *state) {
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return (uint32_t)(*state >> 32);
}

size_t draw_between(uint64_t *state, size_t low, size_t high) {
    return low + draw_bits(state) % (high - low + 1);
}

float draw_signed(uint64_t *state) {
    return (float)(draw_bits(state) >> 8) * 0x1p-23F - 1;
}
