// The loops that touch each activation once: BN with its neighbours, and the statistics.
#ifndef SIM_ENGINE_KERNELS_VECTOR_STREAM_H
#define SIM_ENGINE_KERNELS_VECTOR_STREAM_H

#include "blink_unit/statistics.h"
#include "sim/engine/kernels/kernels.h"
#include "sim/engine/kernels/vector.h"

INLINE void map_vector(const PixelMap *map, size_t at, size_t channel, size_t lanes) {
    Vector x = load_first(map->input + at, lanes);
    if (map->scale) {
        x = VECTOR(fmadd)(x, load_first(map->scale + channel, lanes),
                          load_first(map->shift + channel, lanes));
    }
    if (map->addend) {
        x = VECTOR(add)(x, load_first(map->addend + at, lanes));
    }
    // In this operand order a NaN passes through, as in the plain kernel.
    x = VECTOR(min)(VECTOR(set1)(map->high), VECTOR(max)(VECTOR(set1)(map->low), x));
    if (map->output) {
        store_first(map->output + at, lanes, x);
    }
    if (map->second_output) {
        store_first(map->second_output + at, lanes, x);
    }
}

static void map_pixels(const PixelMap *request) {
    const PixelMap map = *request; // a copy, which the stores cannot be taken to change
    const size_t count = map.pixels * map.channels;
    if (!map.scale || map.channels % LANES == 0) {
        size_t at = 0;
        for (size_t channel = 0; at + LANES <= count; at += LANES) {
            map_vector(&map, at, channel, LANES);
            channel = channel + LANES == map.channels ? 0 : channel + LANES;
        }
        if (at < count) {
            map_vector(&map, at, 0, count - at);
        }
        return;
    }
    for (size_t pixel = 0; pixel < count; pixel += map.channels) {
        for (size_t channel = 0; channel < map.channels; channel += LANES) {
            map_vector(&map, pixel + channel, channel, lanes_left(map.channels, channel));
        }
    }
}

typedef struct {
    Vector pivot, sum[BLINK_LANES], squares[BLINK_LANES];
} VectorSums;

INLINE void accumulate(VectorSums *sums, size_t lane, Vector x) {
    const Vector distance = VECTOR(sub)(x, sums->pivot);
    sums->sum[lane] = VECTOR(add)(sums->sum[lane], distance);
    sums->squares[lane] = VECTOR(fmadd)(distance, distance, sums->squares[lane]);
}

INLINE Vector add_lanes(const Vector lanes[BLINK_LANES]) {
    return VECTOR(add)(VECTOR(add)(lanes[0], lanes[1]), VECTOR(add)(lanes[2], lanes[3]));
}

INLINE void sum_channels(float *rows, const float *activations, size_t positions, size_t channels,
                         size_t count) {
    VectorSums sums = {.pivot = load_first(activations, count)};
    size_t position = 0;
    for (; position + BLINK_LANES <= positions; position += BLINK_LANES) {
        UNROLLED
        for (size_t lane = 0; lane < BLINK_LANES; lane++) {
            accumulate(&sums, lane, load_first(activations + (position + lane) * channels, count));
        }
    }
    UNROLLED
    for (size_t lane = 0; lane < BLINK_LANES - 1; lane++) {
        if (position + lane < positions) {
            accumulate(&sums, lane, load_first(activations + (position + lane) * channels, count));
        }
    }
    store_first(rows + BLINK_PIVOT * channels, count, sums.pivot);
    store_first(rows + BLINK_SUM * channels, count, add_lanes(sums.sum));
    store_first(rows + BLINK_SQUARES * channels, count, add_lanes(sums.squares));
}

static void sum_image(float *sums, const float *activations, size_t positions, size_t channels) {
    size_t first = 0;
    for (; first + LANES <= channels; first += LANES) {
        sum_channels(sums + first, activations + first, positions, channels, LANES);
    }
    if (first < channels) {
        sum_channels(sums + first, activations + first, positions, channels, channels - first);
    }
}

#endif
