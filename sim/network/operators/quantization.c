#include "sim/network/operators/quantization.h"

#include "sim/base/messages.h"
#include "sim/network/onnx/stored_tensor.h"
#include "sim/network/operators/operators.h"

#include <math.h>

// Which scale and zero point apply to an element.
static size_t scale_index(const Dequantized *source, size_t element) {
    if (source->axis == NO_AXIS) {
        return 0;
    }
    const Dims *dims = &source->integers->dims;
    const size_t inner = dims_product(dims, source->axis + 1, dims->rank);
    const size_t size = dims->size[source->axis], position = element / inner % size;
    if (source->block_size == 0) {
        return position;
    }
    const size_t outer = element / inner / size, blocks = ceil_div(size, source->block_size);
    return (outer * blocks + position / source->block_size) * inner + element % inner;
}

static double zero_point(const Dequantized *source, size_t index) {
    return source->zero_points ? constant_real(source->zero_points, index) : 0;
}

static bool read_scaling(Importer *importer, Dequantized *source) {
    *source = (Dequantized){importer->inputs[0], NULL, importer->inputs[2], NO_AXIS, 0};
    if (!is_constant(source->integers)) {
        return BAD_INPUT(importer->error, QUANTIZED_GRAPH_ADVICE);
    }
    source->scales = argument_reals(importer, 1, "scale");
    if (!source->scales) {
        return false;
    }
    const Dims *dims = &source->integers->dims, *given = &source->scales->dims;
    if (source->zero_points && (!is_constant(source->zero_points) ||
                                dims_count(&source->zero_points->dims) != dims_count(given))) {
        return BAD_INPUT(importer->error,
                         "its zero point must be a constant shaped like its scale");
    }
    if (dims_count(given) == 1) {
        return true;
    }
    if (!resolve_axis(importer, &source->axis, attribute_integer(importer, "axis", 1),
                      dims->rank)) {
        return false;
    }
    const int64_t block_size = attribute_integer(importer, "block_size", 0);
    Dims wanted = {1, {dims->size[source->axis]}};
    if (block_size > 0) {
        source->block_size = (size_t)block_size;
        wanted = *dims;
        wanted.size[source->axis] = ceil_div(dims->size[source->axis], source->block_size);
    }
    return dims_equal(given, &wanted) ||
           BAD_INPUT(importer->error, "its scale has shape %s, but needs %s", dims_text(given).text,
                     dims_text(&wanted).text);
}

static Tensor *import_dequantize(Importer *importer) {
    Dequantized *source = SCRATCH_NEW(importer, Dequantized, 1);
    if (!source || !read_scaling(importer, source)) {
        return NULL;
    }
    if (source->integers->type == ELEMENT_REAL) {
        return REFUSE(importer, "its input must hold integers");
    }
    void *data = NULL;
    Tensor *output = constant_new(importer, &data, ELEMENT_REAL, &source->integers->dims);
    if (!output) {
        return NULL;
    }
    for (size_t i = 0, count = dims_count(&output->dims); i < count; i++) {
        const size_t index = scale_index(source, i);
        const double level = constant_real(source->integers, i) - zero_point(source, index);
        ((float *)data)[i] = (float)level * (float)constant_real(source->scales, index);
    }
    output->dequantized = source;
    return output;
}

// Quantization-aware training leaves FP32 weights behind a QuantizeLinear and a DequantizeLinear.
static Tensor *import_quantize(Importer *importer) {
    Dequantized source;
    if (!read_scaling(importer, &source)) {
        return NULL;
    }
    ElementType type = source.zero_points ? source.zero_points->type : ELEMENT_UINT8;
    const int64_t stated_type = attribute_integer(importer, "output_dtype", 0);
    if (stated_type && !stored_element_type(importer, &type, stated_type)) {
        return NULL;
    }
    if (type != ELEMENT_INT8 && type != ELEMENT_UINT8) {
        return REFUSE(importer, "only INT8 and UINT8 outputs are supported");
    }
    const double least = type == ELEMENT_INT8 ? INT8_MIN : 0;
    void *data = NULL;
    Tensor *output = constant_new(importer, &data, type, &source.integers->dims);
    for (size_t i = 0, count = dims_count(&source.integers->dims); output && i < count; i++) {
        const size_t index = scale_index(&source, i);
        const float ratio =
            (float)constant_real(source.integers, i) / (float)constant_real(source.scales, index);
        const double level = rintf(ratio) + zero_point(&source, index);
        constant_put(data, type, i, (int64_t)fmin(fmax(level, least), least + UINT8_MAX));
    }
    return output;
}

const Operator quantization_operators[] = {
    {"DequantizeLinear", import_dequantize, 2, 3, "axis block_size output_dtype", NULL},
    {"QuantizeLinear", import_quantize, 2, 3, "axis block_size output_dtype saturate", NULL},
    {0},
};

// False if the array cannot hold them: it has signed 8-bit weights and a step for each column.
static bool keep_integers(int8_t *quantized, float *steps, const WeightLayer *layer,
                          const Tensor *weights) {
    const Dequantized *source = weights->dequantized;
    const size_t output_axis = layer->order == WEIGHTS_INPUT_MAJOR;
    const Dims *stored = &source->integers->dims; // a Reshape may lie between it and `weights`
    if (source->axis != NO_AXIS &&
        (source->block_size != 0 || stored->size[source->axis] != layer->shape.out_c ||
         dims_product(stored, 0, source->axis) != dims_product(&weights->dims, 0, output_axis))) {
        return false;
    }
    for (size_t i = 0, count = dims_count(&weights->dims); i < count; i++) {
        const double level =
            constant_real(source->integers, i) - zero_point(source, scale_index(source, i));
        if (!(level >= INT8_MIN && level <= INT8_MAX)) {
            return false;
        }
        quantized[i] = (int8_t)level;
    }
    for (size_t i = 0; i < layer->shape.out_c; i++) {
        steps[i] = (float)constant_real(source->scales, source->axis == NO_AXIS ? 0 : i);
    }
    return true;
}

static void quantize_symmetric(int8_t *quantized, float *steps, size_t channels,
                               const float *weights, size_t count) {
    float largest = 0;
    for (size_t i = 0; i < count; i++) {
        largest = fabsf(weights[i]) > largest ? fabsf(weights[i]) : largest;
    }
    const float step = largest / INT8_MAX;
    for (size_t i = 0; i < count; i++) {
        const float level = step > 0 ? rintf(weights[i] / step) : 0;
        // Only a subnormal step is coarse enough to overshoot.
        quantized[i] = (int8_t)(fabsf(level) > INT8_MAX ? copysignf(INT8_MAX, level) : level);
    }
    for (size_t i = 0; i < channels; i++) {
        steps[i] = step;
    }
}

bool quantize_layer(Importer *importer, WeightLayer *layer, const Tensor *weights, float factor) {
    const size_t count = dims_count(&weights->dims), channels = layer->shape.out_c;
    float *reals = importer_keep(importer, weights->data, count * sizeof *reals);
    int8_t *quantized = reals ? NETWORK_NEW(importer, int8_t, count) : NULL;
    float *steps = quantized ? NETWORK_NEW(importer, float, channels) : NULL;
    if (!steps) {
        return false;
    }
    layer->stored_as_int8 = weights->dequantized && keep_integers(quantized, steps, layer, weights);
    if (!layer->stored_as_int8) {
        if (weights->dequantized) {
            warn_user("%s: node '%s': its integers are not signed 8-bit with a scale for the layer "
                      "or for each output, so they are quantized again",
                      importer->path, importer->name);
        }
        quantize_symmetric(quantized, steps, channels, reals, count);
    }
    for (size_t i = 0; factor != 1 && i < count; i++) {
        reals[i] *= factor;
    }
    for (size_t i = 0; i < channels; i++) {
        steps[i] *= factor;
    }
    importer_hash(importer, steps, channels * sizeof *steps);
    layer->weights = reals;
    layer->quantized = quantized;
    layer->steps = steps;
    return true;
}
