// Batch norm, a clamp and a 3x3 depthwise convolution in one sweep over each image, for fused.py.
// Tensors are [image][y][x][channel].

#include <stddef.h>
#include <string.h>

#include <omp.h>

// GCC keeps a vector that is wider than a register in memory, which is three times slower.
#if defined(__AVX512F__)
enum { LANES = 16 };
#elif defined(__AVX__)
enum { LANES = 8 };
#else
enum { LANES = 4 };
#endif
enum { TAPS = 9 };

typedef float lanes __attribute__((vector_size(LANES * sizeof(float)), aligned(sizeof(float))));

typedef struct {
    ptrdiff_t images, size, channels; // square images; channels are a multiple of LANES
    ptrdiff_t stride, out_size;       // of the convolution
    float ceiling;
    const float *scale, *shift; // [channel]
    const float *taps;          // [TAPS][channel], or NULL for no convolution
    float *scratch;             // one image for each thread
} layer;

static ptrdiff_t image_floats(const layer *l) {
    return l->size * l->size * l->channels;
}

static void activate(float *restrict out, const float *restrict in, const layer *l) {
    const float ceiling = l->ceiling;
    for (ptrdiff_t at = 0; at < image_floats(l); at += l->channels) {
        for (ptrdiff_t c = 0; c < l->channels; c++) {
            float value = in[at + c] * l->scale[c] + l->shift[c];
            value = value > 0 ? value : 0;
            out[at + c] = value < ceiling ? value : ceiling;
        }
    }
}

// Where a tap of output pixel (y, x) reads; negative in the padding.
static inline ptrdiff_t tap_offset(layer l, ptrdiff_t y, ptrdiff_t x, int tap) {
    const ptrdiff_t row = y * l.stride + tap / 3 - 1;
    const ptrdiff_t column = x * l.stride + tap % 3 - 1;
    if (row < 0 || row >= l.size || column < 0 || column >= l.size) {
        return -1;
    }
    return (row * l.size + column) * l.channels;
}

static void convolve(float *out, const float *in, layer l) {
    for (ptrdiff_t y = 0; y < l.out_size; y++) {
        for (ptrdiff_t c = 0; c < l.channels; c += LANES) {
            for (ptrdiff_t x = 0; x < l.out_size; x++) {
                lanes sum = {0};
#pragma GCC unroll 9
                for (int tap = 0; tap < TAPS; tap++) {
                    const ptrdiff_t at = tap_offset(l, y, x, tap);
                    if (at >= 0) {
                        sum += *(const lanes *)(in + at + c) *
                               *(const lanes *)(l.taps + tap * l.channels + c);
                    }
                }
                *(lanes *)(out + (y * l.out_size + x) * l.channels + c) = sum;
            }
        }
    }
}

static void convolve_backward(float *d_in, float *d_taps, const float *d_out, const float *in,
                              layer l) {
    memset(d_in, 0, (size_t)image_floats(&l) * sizeof *d_in);
    for (ptrdiff_t y = 0; y < l.out_size; y++) {
        for (ptrdiff_t c = 0; c < l.channels; c += LANES) {
            lanes sums[TAPS] = {{0}};
            for (ptrdiff_t x = 0; x < l.out_size; x++) {
                const lanes d = *(const lanes *)(d_out + (y * l.out_size + x) * l.channels + c);
#pragma GCC unroll 9
                for (int tap = 0; tap < TAPS; tap++) {
                    const ptrdiff_t at = tap_offset(l, y, x, tap);
                    if (at >= 0) {
                        sums[tap] += d * *(const lanes *)(in + at + c);
                        *(lanes *)(d_in + at + c) +=
                            d * *(const lanes *)(l.taps + tap * l.channels + c);
                    }
                }
            }
            for (int tap = 0; tap < TAPS; tap++) {
                *(lanes *)(d_taps + tap * l.channels + c) += sums[tap];
            }
        }
    }
}

// sums[2][channel] += a, a * b
static void add_sums(float *restrict sums, const float *a, const float *b, const layer *l) {
    for (ptrdiff_t at = 0; at < image_floats(l); at += l->channels) {
        for (ptrdiff_t c = 0; c < l->channels; c++) {
            sums[c] += a[at + c];
            sums[l->channels + c] += a[at + c] * b[at + c];
        }
    }
}

// sums[image][2][channel] += in, in * in; one FP32 sum over the batch would lose the variance
void moments(const layer *l, float *sums, const float *in) {
#pragma omp parallel for
    for (ptrdiff_t n = 0; n < l->images; n++) {
        const float *image = in + n * image_floats(l);
        add_sums(sums + n * 2 * l->channels, image, image, l);
    }
}

void forward(const layer *l, float *out, const float *in) {
    const ptrdiff_t floats = image_floats(l);
#pragma omp parallel for
    for (ptrdiff_t n = 0; n < l->images; n++) {
        float *active = l->taps ? l->scratch + omp_get_thread_num() * floats : out + n * floats;
        activate(active, in + n * floats, l);
        if (l->taps) {
            convolve(out + n * l->out_size * l->out_size * l->channels, active, *l);
        }
    }
}

// d_norm is the gradient at batch norm's output.
// sums[thread][2 + TAPS][channel] += d_norm, d_norm * in, the gradient of each tap
void backward(const layer *l, float *d_norm, float *sums, const float *d_out, const float *in) {
    const ptrdiff_t floats = image_floats(l);
    const float ceiling = l->ceiling;
#pragma omp parallel for
    for (ptrdiff_t n = 0; n < l->images; n++) {
        float *active = l->scratch + omp_get_thread_num() * floats;
        float *own_sums = sums + l->channels * (2 + TAPS) * omp_get_thread_num();
        float *d_image = d_norm + n * floats;
        const float *d_active = d_out + n * l->out_size * l->out_size * l->channels;
        activate(active, in + n * floats, l);
        if (l->taps) {
            convolve_backward(d_image, own_sums + 2 * l->channels, d_active, active, *l);
            d_active = d_image;
        }
#pragma omp simd
        for (ptrdiff_t i = 0; i < floats; i++) {
            const float d = d_active[i];
            d_image[i] = active[i] > 0 && active[i] < ceiling ? d : 0;
        }
        add_sums(own_sums, d_image, in + n * floats, l);
    }
}

// d = scale * d + slope * in + offset, which adds the paths through the batch's mean and variance
void through_statistics(const layer *l, float *restrict d, const float *in, const float *slope,
                        const float *offset) {
#pragma omp parallel for
    for (ptrdiff_t at = 0; at < l->images * image_floats(l); at += l->channels) {
#pragma omp simd
        for (ptrdiff_t c = 0; c < l->channels; c++) {
            d[at + c] = l->scale[c] * d[at + c] + slope[c] * in[at + c] + offset[c];
        }
    }
}
