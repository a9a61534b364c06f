// Constants, casts, and the shape arithmetic that exporters emit. None of them becomes a node.
#include "sim/network/onnx/stored_tensor.h"
#include "sim/network/operators/operators.h"

#include <math.h>
#include <string.h>

static Tensor *constant_of(Importer *importer, ElementType type, Dims dims, const void *values) {
    void *data = NULL;
    Tensor *constant = constant_new(importer, &data, type, &dims);
    if (constant && dims_count(&dims) > 0) {
        memcpy(data, values, dims_count(&dims) * element_size(type));
    }
    return constant;
}

static Tensor *import_constant(Importer *importer) {
    const Onnx__AttributeProto *given = ATTRIBUTE(importer, "value", TENSOR);
    if (given && given->t) {
        return stored_tensor_read(importer, given->t);
    }
    given = ATTRIBUTE(importer, "value_float", FLOAT);
    if (given) {
        return constant_of(importer, ELEMENT_REAL, (Dims){0}, &given->f);
    }
    given = ATTRIBUTE(importer, "value_floats", FLOATS);
    if (given) {
        return constant_of(importer, ELEMENT_REAL, (Dims){1, {given->n_floats}}, given->floats);
    }
    given = ATTRIBUTE(importer, "value_int", INT);
    if (given) {
        return constant_of(importer, ELEMENT_INTEGER, (Dims){0}, &given->i);
    }
    given = ATTRIBUTE(importer, "value_ints", INTS);
    if (given) {
        return constant_of(importer, ELEMENT_INTEGER, (Dims){1, {given->n_ints}}, given->ints);
    }
    return REFUSE(importer, "it has no value");
}

static Tensor *import_constant_of_shape(Importer *importer) {
    IntegerList sizes;
    Dims dims;
    if (!argument_list(importer, &sizes, "shape", 0) || !dims_from_list(importer, &dims, sizes)) {
        return NULL;
    }
    const Onnx__AttributeProto *given = ATTRIBUTE(importer, "value", TENSOR);
    Tensor *value = given && given->t ? stored_tensor_read(importer, given->t)
                                      : constant_of(importer, ELEMENT_REAL, (Dims){0}, &(float){0});
    if (!value) {
        return NULL;
    }
    if (dims_count(&value->dims) != 1) {
        return REFUSE(importer, "its value must be one number");
    }
    value->dims.rank = 0;
    return view_broadcast(importer, value, &dims);
}

static size_t clamp_to_rank(int64_t axis, size_t rank) {
    axis += axis < 0 ? (int64_t)rank : 0;
    return axis < 0 ? 0 : (size_t)axis > rank ? rank : (size_t)axis;
}

static Tensor *import_shape(Importer *importer) {
    const Dims dims = tensor_file_dims(importer, importer->inputs[0]);
    const size_t start = clamp_to_rank(attribute_integer(importer, "start", 0), dims.rank);
    const size_t end = clamp_to_rank(attribute_integer(importer, "end", ONNX_MAX_RANK), dims.rank);
    int64_t sizes[ONNX_MAX_RANK];
    size_t count = 0;
    for (size_t axis = start; axis < end; axis++) {
        sizes[count++] = (int64_t)dims.size[axis];
    }
    return constant_of(importer, ELEMENT_INTEGER, (Dims){1, {count}}, sizes);
}

static Tensor *import_size(Importer *importer) {
    const Dims dims = tensor_file_dims(importer, importer->inputs[0]);
    return constant_of(importer, ELEMENT_INTEGER, (Dims){0},
                       &(int64_t){(int64_t)dims_count(&dims)});
}

static bool check_all_constant(Importer *importer) {
    for (size_t i = 0; i < importer->input_count; i++) {
        if (!is_constant(importer->inputs[i])) {
            return BAD_INPUT(importer->error, "it is supported only on constants");
        }
    }
    return true;
}

static Tensor *import_range(Importer *importer) {
    float start = 0, limit = 0, delta = 0;
    if (!argument_real(importer, &start, "start", 0) ||
        !argument_real(importer, &limit, "limit", 1) ||
        !argument_real(importer, &delta, "delta", 2)) {
        return NULL;
    }
    const float count = ceilf((limit - start) / delta);
    const ElementType type = importer->inputs[0]->type;
    if (!(count < 0x1p24F) || (type != ELEMENT_REAL && !(fabsf(start) + fabsf(limit) < 0x1p24F))) {
        return REFUSE(importer,
                      "its count, and its bounds if they are integers, must be below 2^24");
    }
    void *data = NULL;
    const Dims dims = {1, {count > 0 ? (size_t)count : 0}};
    Tensor *output = constant_new(importer, &data, type, &dims);
    for (size_t i = 0; output && i < dims.size[0]; i++) {
        constant_put_real(data, type, i, start + (float)i * delta);
    }
    return output;
}

static Tensor *import_where(Importer *importer) {
    Tensor *const *inputs = importer->inputs;
    Dims dims;
    if (!check_all_constant(importer) ||
        !dims_broadcast(importer, &dims, &inputs[0]->dims, &inputs[1]->dims) ||
        !dims_broadcast(importer, &dims, &dims, &inputs[2]->dims)) {
        return NULL;
    }
    if (inputs[1]->type != inputs[2]->type) {
        return REFUSE(importer, "its two choices have different types");
    }
    const Tensor *condition = view_broadcast(importer, inputs[0], &dims);
    const Tensor *yes = condition ? view_broadcast(importer, inputs[1], &dims) : NULL;
    const Tensor *no = yes ? view_broadcast(importer, inputs[2], &dims) : NULL;
    void *data = NULL;
    Tensor *output = no ? constant_new(importer, &data, no->type, &dims) : NULL;
    const size_t bytes = element_size(inputs[1]->type);
    for (size_t i = 0, count = dims_count(&dims); output && i < count; i++) {
        const char *chosen = constant_integer(condition, i) ? yes->data : no->data;
        memcpy((char *)data + i * bytes, chosen + i * bytes, bytes);
    }
    return output;
}

static Tensor *truth_values(Importer *importer, bool negated) {
    const Tensor *input = importer->inputs[0];
    void *data = NULL;
    Tensor *output = check_all_constant(importer)
                         ? constant_new(importer, &data, ELEMENT_INTEGER, &input->dims)
                         : NULL;
    for (size_t i = 0, count = dims_count(&input->dims); output && i < count; i++) {
        constant_put(data, ELEMENT_INTEGER, i, (constant_real(input, i) != 0) != negated);
    }
    return output;
}

static Tensor *import_not(Importer *importer) {
    return truth_values(importer, true);
}

// Every floating-point type runs as FP32, so a cast between them changes nothing.
static Tensor *cast(Importer *importer, ElementType type) {
    Tensor *input = importer->inputs[0];
    if (is_constant(input)) {
        return constant_as(importer, input, type);
    }
    return type == ELEMENT_REAL ? input : REFUSE(importer, "activations must stay floating-point");
}

static Tensor *import_cast(Importer *importer) {
    const int64_t to = attribute_integer(importer, "to", 0);
    ElementType type = ELEMENT_REAL;
    if (to == DATA_TYPE(BOOL)) {
        return truth_values(importer, false);
    }
    return stored_element_type(importer, &type, to) ? cast(importer, type) : NULL;
}

static Tensor *import_cast_like(Importer *importer) {
    return cast(importer, importer->inputs[1]->type);
}

const Operator constant_operators[] = {
    {"Cast", import_cast, 1, 1, "round_mode saturate to", NULL},
    {"CastLike", import_cast_like, 2, 2, "round_mode saturate", NULL},
    {"Constant", import_constant, 0, 0, "value value_float value_floats value_int value_ints",
     NULL},
    {"ConstantOfShape", import_constant_of_shape, 1, 1, "value", NULL},
    {"Not", import_not, 1, 1, "", NULL},
    {"Range", import_range, 3, 3, "stash_type", NULL},
    {"Shape", import_shape, 1, 1, "end start", NULL},
    {"Size", import_size, 1, 1, "", NULL},
    {"Where", import_where, 3, 3, "", NULL},
    {0},
};
