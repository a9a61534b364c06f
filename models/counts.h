// Arithmetic on counts of cycles, elements and bytes.
#ifndef MODELS_COUNTS_H
#define MODELS_COUNTS_H

#include <stdint.h>

static inline uint64_t count_min(uint64_t a, uint64_t b) {
    return a < b ? a : b;
}

static inline uint64_t count_max(uint64_t a, uint64_t b) {
    return a > b ? a : b;
}

// By how much `count` passes `limit`, if at all.
static inline uint64_t count_excess(uint64_t count, uint64_t limit) {
    return count > limit ? count - limit : 0;
}

// count * part / whole, rounded down and up. The product may pass 64 bits.
static inline uint64_t share_floor(uint64_t count, uint64_t part, uint64_t whole) {
    return (uint64_t)((__uint128_t)count * part / whole);
}

static inline uint64_t share_ceil(uint64_t count, uint64_t part, uint64_t whole) {
    return (uint64_t)(((__uint128_t)count * part + whole - 1) / whole);
}

typedef struct {
    uint64_t begin, end; // `end` is not included
} Interval;

static inline uint64_t interval_size(Interval interval) {
    return count_excess(interval.end, interval.begin);
}

// The part of `interval` inside `frame`, counted from the frame's beginning.
static inline Interval interval_within(Interval interval, Interval frame) {
    const uint64_t size = interval_size(frame);
    const Interval part = {count_min(count_excess(interval.begin, frame.begin), size),
                           count_min(count_excess(interval.end, frame.begin), size)};
    return part;
}

#endif
