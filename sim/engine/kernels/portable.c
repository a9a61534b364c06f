// Plain C: the reference for the vector kernels, and the path of every other processor.
#include "blink_unit/statistics.h"
#include "sim/engine/kernels/kernels.h"

#include <math.h>

static void multiply_pixel(const Panel *panel, size_t pixel, size_t first, size_t columns,
                           bool depthwise) {
    float *output = panel->output + pixel * panel->output_pitch + first;
    const float *weights = panel->weights + first;
    bool has_sum = panel->continues;
    float psum[MAX_PANEL_WIDTH] = {0};
    for (const InputRun *run = panel->runs; run < panel->runs + panel->run_count; run++) {
        const float *input = panel->input + panel->pixels[pixel] + run->offset;
        for (size_t k = 0; k < run->count; k++, weights += panel->columns) {
            for (size_t n = 0; n < columns; n++) {
                psum[n] = fmaf(input[depthwise ? first + n : k], weights[n], psum[n]);
            }
        }
        for (size_t n = 0; run->ends_fold && n < columns; n++) {
            output[n] = has_sum ? output[n] + psum[n] : psum[n];
            psum[n] = 0;
        }
        has_sum |= run->ends_fold;
    }
    for (size_t n = 0; panel->steps && n < columns; n++) {
        output[n] = fmaf(output[n], panel->steps[first + n], panel->bias[first + n]);
    }
}

static void multiply(const Panel *panel) {
    for (size_t pixel = 0; pixel < panel->pixel_count; pixel++) {
        multiply_pixel(panel, pixel, 0, panel->columns, false);
    }
}

static void multiply_depthwise(const Panel *panel) {
    for (size_t pixel = 0; pixel < panel->pixel_count; pixel++) {
        for (size_t first = 0; first < panel->columns; first += MAX_PANEL_WIDTH) {
            const size_t left = panel->columns - first;
            multiply_pixel(panel, pixel, first, left < MAX_PANEL_WIDTH ? left : MAX_PANEL_WIDTH,
                           true);
        }
    }
}

static void map_pixels(const PixelMap *map) {
    for (size_t pixel = 0, at = 0; pixel < map->pixels; pixel++) {
        for (size_t channel = 0; channel < map->channels; channel++, at++) {
            float x = map->input[at];
            x = map->scale ? fmaf(x, map->scale[channel], map->shift[channel]) : x;
            x = map->addend ? x + map->addend[at] : x;
            x = map->low > x ? map->low : x;
            x = map->high < x ? map->high : x;
            if (map->output) {
                map->output[at] = x;
            }
            if (map->second_output) {
                map->second_output[at] = x;
            }
        }
    }
}

const Kernels portable_kernels = {
    1, MAX_PANEL_WIDTH, multiply, multiply_depthwise, map_pixels, blink_sum_image,
};
