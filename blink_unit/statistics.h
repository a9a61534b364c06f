// Per-channel batch statistics, in the one summation order that all engines follow.
#ifndef BLINK_UNIT_STATISTICS_H
#define BLINK_UNIT_STATISTICS_H

#include <stddef.h>

// Within an image, in FP32: the pivot is the channel's first activation. Position p adds
// d = x - pivot to sum[p % 4], and fmaf(d, d, .) to squares[p % 4]. The lanes are then added as
// (0 + 1) + (2 + 3). Images are merged in doubles, in order, about the first image's pivot.
enum { BLINK_LANES = 4 };

// One channel of one image as its activations stream past. Zero-initialise for each image.
typedef struct {
    size_t count;
    float pivot, sum[BLINK_LANES], squares[BLINK_LANES];
} BlinkAccumulator;

// An image's sums are [BLINK_SUM_ROWS][channels] floats.
enum { BLINK_PIVOT, BLINK_SUM, BLINK_SQUARES, BLINK_SUM_ROWS };

void blink_accumulate(BlinkAccumulator *accumulator, float activation);
void blink_store_sums(float *sums, size_t channels, size_t channel,
                      const BlinkAccumulator *accumulator);

// The same for a whole image: activations[positions][channels].
void blink_sum_image(float *sums, const float *activations, size_t positions, size_t channels);

// Batch mean and biased variance of channels [first, end), from the sums of each image in turn.
void blink_merge_images(double *mean, double *variance, const float *sums, size_t images,
                        size_t positions, size_t channels, size_t first, size_t end);

#endif
