#include "sim/network/importer.h"

#include <inttypes.h>
#include <string.h>

void *importer_alloc(Importer *importer, Arena *arena, size_t count, size_t size) {
    size_t bytes = 0;
    if (__builtin_mul_overflow(count, size, &bytes) || bytes > importer->budget) {
        return REFUSE(importer,
                      "computed constants and rearranged tensors need more memory than the limit "
                      "of %d MiB plus %d times the model's size",
                      ONNX_BUDGET_BYTES >> 20, ONNX_BUDGET_PER_STORED_BYTE);
    }
    importer->budget -= bytes;
    return arena_alloc(arena, count, size, importer->error);
}

static uint64_t mix(uint64_t hash, uint64_t word) {
    hash = (hash ^ word) * UINT64_C(0x9E3779B97F4A7C15);
    return hash ^ hash >> 29;
}

void importer_hash(Importer *importer, const void *data, size_t bytes) {
    uint64_t hash = mix(importer->hash, bytes), word = 0;
    const char *next = data;
    for (; bytes >= sizeof word; next += sizeof word, bytes -= sizeof word) {
        memcpy(&word, next, sizeof word);
        hash = mix(hash, word);
    }
    word = 0;
    memcpy(&word, next, bytes);
    importer->hash = mix(hash, word);
}

void *importer_keep(Importer *importer, const void *data, size_t bytes) {
    char *copy = NETWORK_NEW(importer, char, bytes);
    if (copy) {
        memcpy(copy, data, bytes);
        importer_hash(importer, data, bytes);
    }
    return copy;
}

static bool make_room(Importer *importer) {
    if (importer->draft_count < importer->draft_capacity) {
        return true;
    }
    const size_t capacity = 2 * importer->draft_capacity + 64;
    Draft *drafts = SCRATCH_NEW(importer, Draft, capacity);
    if (!drafts) {
        return false;
    }
    if (importer->drafts) {
        memcpy(drafts, importer->drafts, importer->draft_count * sizeof *drafts);
    }
    importer->drafts = drafts;
    importer->draft_capacity = capacity;
    return true;
}

Draft *importer_emit(Importer *importer, Node node, Shape shape) {
    if (shape_size(shape) == 0) {
        return REFUSE(importer, "its output is empty");
    }
    node.name = importer->name;
    node.type = node.type ? node.type : importer->type;
    node.output = importer->draft_count;
    node.inputs = importer_keep(importer, node.inputs, node.input_count * sizeof *node.inputs);
    if (!node.inputs || !make_room(importer)) {
        return NULL;
    }
    importer_hash(importer, node.type, strlen(node.type));
    importer_hash(importer, &shape, sizeof shape);
    Draft *draft = &importer->drafts[importer->draft_count++];
    *draft = (Draft){.node = node, .shape = shape};
    return draft;
}

const Onnx__AttributeProto *attribute_find(Importer *importer, const char *name,
                                           Onnx__AttributeProto__AttributeType type) {
    for (size_t i = 0; i < importer->source->n_attribute; i++) {
        const Onnx__AttributeProto *attribute = importer->source->attribute[i];
        if (strcmp(onnx_text(attribute->name), name) != 0) {
            continue;
        }
        if (attribute->type == type) {
            return attribute;
        }
        importer->mistyped_attribute = name;
    }
    return NULL;
}

int64_t attribute_integer(Importer *importer, const char *name, int64_t fallback) {
    const Onnx__AttributeProto *attribute = ATTRIBUTE(importer, name, INT);
    return attribute ? attribute->i : fallback;
}

float attribute_real(Importer *importer, const char *name, float fallback) {
    const Onnx__AttributeProto *attribute = ATTRIBUTE(importer, name, FLOAT);
    return attribute ? attribute->f : fallback;
}

IntegerList attribute_list(Importer *importer, const char *name) {
    const Onnx__AttributeProto *attribute = ATTRIBUTE(importer, name, INTS);
    return attribute ? (IntegerList){attribute->ints, attribute->n_ints} : (IntegerList){0};
}

bool attribute_choice(Importer *importer, size_t *choice, const char *name,
                      const char *const *choices) {
    const Onnx__AttributeProto *attribute = ATTRIBUTE(importer, name, STRING);
    *choice = 0;
    if (!attribute || attribute->s.len == 0) {
        return true;
    }
    const ProtobufCBinaryData text = attribute->s;
    for (; choices[*choice]; ++*choice) {
        if (strlen(choices[*choice]) == text.len &&
            !memcmp(choices[*choice], text.data, text.len)) {
            return true;
        }
    }
    return BAD_INPUT(importer->error, "%s = '%.*s' is not supported", name,
                     (int)(text.len < 40 ? text.len : 40), (const char *)text.data);
}

static bool check_constant(Importer *importer, const Tensor *tensor, const char *what) {
    return is_constant(tensor) ||
           BAD_INPUT(importer->error, "its %s must be constant, but depends on the image", what);
}

bool argument_list(Importer *importer, IntegerList *list, const char *name, size_t input) {
    const Tensor *tensor = importer->inputs[input];
    if (!tensor) {
        *list = attribute_list(importer, name);
        return true;
    }
    if (!check_constant(importer, tensor, name)) {
        return false;
    }
    *list = (IntegerList){tensor->data, dims_count(&tensor->dims)};
    return tensor->type == ELEMENT_INTEGER ||
           BAD_INPUT(importer->error, "its %s must be INT32 or INT64", name);
}

bool argument_real(Importer *importer, float *value, const char *name, size_t input) {
    const Tensor *tensor = importer->inputs[input];
    if (!tensor) {
        *value = attribute_real(importer, name, *value);
        return true;
    }
    if (!check_constant(importer, tensor, name)) {
        return false;
    }
    if (dims_count(&tensor->dims) != 1) {
        return BAD_INPUT(importer->error, "its %s must be one number", name);
    }
    *value = (float)constant_real(tensor, 0);
    return true;
}

const Tensor *argument_reals(Importer *importer, size_t input, const char *what) {
    const Tensor *tensor = importer->inputs[input];
    if (!check_constant(importer, tensor, what)) {
        return NULL;
    }
    if (tensor->type != ELEMENT_REAL) {
        return REFUSE(importer, "its %s must be floating-point, or behind a DequantizeLinear",
                      what);
    }
    const float *reals = tensor->data;
    for (size_t i = 0, count = dims_count(&tensor->dims); i < count; i++) {
        if (!__builtin_isfinite(reals[i])) {
            return REFUSE(importer, "element %zu of its %s is not finite; did training diverge?", i,
                          what);
        }
    }
    return tensor;
}

Tensor *argument_activation(Importer *importer) {
    if (is_constant(importer->inputs[0])) {
        return REFUSE(importer, "its first input is constant, but must come from the image");
    }
    return importer->inputs[0];
}

bool resolve_axis(Importer *importer, size_t *axis, int64_t given, size_t rank) {
    if (given < -(int64_t)rank || given >= (int64_t)rank) {
        return BAD_INPUT(importer->error, "axis %" PRId64 " is out of range for %zu axes", given,
                         rank);
    }
    *axis = (size_t)(given < 0 ? given + (int64_t)rank : given);
    return true;
}

bool resolve_axes(Importer *importer, size_t axes[ONNX_MAX_RANK], IntegerList given, size_t rank) {
    bool seen[ONNX_MAX_RANK] = {0};
    for (size_t i = 0; i < given.count; i++) {
        size_t axis = 0;
        if (!resolve_axis(importer, &axis, given.items[i], rank)) {
            return false;
        }
        if (seen[axis]) {
            return BAD_INPUT(importer->error, "axis %zu is given twice", axis);
        }
        seen[axis] = true;
        axes[i] = axis;
    }
    return true;
}

bool check_rank(Importer *importer, size_t rank) {
    return rank <= ONNX_MAX_RANK ||
           BAD_INPUT(importer->error, "a tensor has %zu axes; the limit is %d", rank,
                     ONNX_MAX_RANK);
}

bool dims_from_list(Importer *importer, Dims *dims, IntegerList sizes) {
    if (!check_rank(importer, sizes.count)) {
        return false;
    }
    *dims = (Dims){.rank = sizes.count};
    for (size_t axis = 0; axis < sizes.count; axis++) {
        if (sizes.items[axis] < 0) {
            return BAD_INPUT(importer->error, "axis %zu has a negative size", axis);
        }
        dims->size[axis] = (size_t)sizes.items[axis];
    }
    return dims_check(importer, dims);
}
