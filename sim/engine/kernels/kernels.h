// The inner loops, once for each instruction set. All sets give the same bits.
#ifndef SIM_ENGINE_KERNELS_KERNELS_H
#define SIM_ENGINE_KERNELS_KERNELS_H

#include "sim/base/error.h"

#include <stddef.h>

typedef enum { KERNEL_AUTO, KERNEL_PORTABLE, KERNEL_AVX2, KERNEL_AVX512 } KernelChoice;

enum {
    MAX_LANES = 16,
    MAX_PANEL_WIDTH = 64,
    MAP_WRAP = 64,
    LOOKAHEAD_REGIONS = 3,
};

// Inputs that follow each other both in K and in memory.
typedef struct {
    size_t offset, count;
    bool ends_fold;
} InputRun;

// Memory that will be read soon. Kernels fetch it bit by bit while they multiply.
typedef struct {
    struct {
        const char *next;
        size_t bytes;
    } regions[LOOKAHEAD_REGIONS];
} Lookahead;

// Some whole folds, for some pixels and some neighbouring output channels.
typedef struct {
    const float *input;
    const size_t *pixels; // where each pixel's window starts in `input`
    size_t pixel_count;
    size_t quad_pitch; // if not 0, the pixels come in fours, this far apart
    const InputRun *runs;
    size_t run_count;
    const float *weights; // [k_count][columns, rounded up to whole vectors]
    size_t k_count, columns;
    float *output;
    size_t output_pitch;
    bool output_is_far;        // not in the cache yet
    bool continues;            // `output` holds the sum of earlier folds
    const float *steps, *bias; // NULL while more folds follow; readable to a whole vector
    Lookahead *ahead;
} Panel;

// clamp(fmaf(input, scale, shift) + addend), over [pixels][channels]. Any pointer but `input` may
// be NULL, and an output may be one of the inputs.
typedef struct {
    float *output, *second_output;
    const float *input, *addend;
    const float *scale, *shift; // [channels + MAP_WRAP]: after the last channel they start over
    float low, high;
    size_t pixels, channels;
} PixelMap;

typedef struct {
    size_t lanes, panel_vectors; // a panel is at most their product wide
    void (*multiply)(const Panel *panel);
    // Column c reads input channel c. Takes all channels and all folds at once, in runs of one, and
    // may read up to a vector past the input's end.
    void (*multiply_depthwise)(const Panel *panel);
    void (*map)(const PixelMap *map);
    void (*sum_image)(float *sums, const float *activations, size_t positions, size_t channels);
} Kernels;

// NULL if this processor lacks the instructions.
const Kernels *kernels_choose(KernelChoice choice, Error *error);

extern const Kernels portable_kernels, avx2_kernels, avx512_kernels;

#endif
