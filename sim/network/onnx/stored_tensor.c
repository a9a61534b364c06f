#include "sim/network/onnx/stored_tensor.h"

#include "sim/base/half.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "raw ONNX data is read in place");

typedef struct {
    int data_type;
    ElementType held_as;
    size_t bytes;
    bool is_signed;
} Encoding;

static const Encoding encodings[] = {
    {DATA_TYPE(FLOAT), ELEMENT_REAL, 4, false},    {DATA_TYPE(DOUBLE), ELEMENT_REAL, 8, false},
    {DATA_TYPE(FLOAT16), ELEMENT_REAL, 2, false},  {DATA_TYPE(BFLOAT16), ELEMENT_REAL, 2, false},
    {DATA_TYPE(INT8), ELEMENT_INT8, 1, true},      {DATA_TYPE(UINT8), ELEMENT_UINT8, 1, false},
    {DATA_TYPE(INT16), ELEMENT_INTEGER, 2, true},  {DATA_TYPE(UINT16), ELEMENT_INTEGER, 2, false},
    {DATA_TYPE(INT32), ELEMENT_INTEGER, 4, true},  {DATA_TYPE(UINT32), ELEMENT_INTEGER, 4, false},
    {DATA_TYPE(INT64), ELEMENT_INTEGER, 8, false}, {DATA_TYPE(UINT64), ELEMENT_INTEGER, 8, false},
    {DATA_TYPE(BOOL), ELEMENT_INTEGER, 1, false},
};

static const Encoding *find_encoding(Importer *importer, int64_t data_type) {
    for (size_t i = 0; i < sizeof encodings / sizeof *encodings; i++) {
        if (encodings[i].data_type == data_type) {
            return &encodings[i];
        }
    }
    return REFUSE(importer,
                  "ONNX data type %" PRId64 " is not supported; use FP32, FP16, BF16 or INT8",
                  data_type);
}

bool stored_element_type(Importer *importer, ElementType *type, int64_t data_type) {
    const Encoding *encoding = find_encoding(importer, data_type);
    if (encoding) {
        *type = encoding->held_as;
    }
    return encoding != NULL;
}

static float bits_to_float(uint64_t bits, int data_type) {
    if (data_type == DATA_TYPE(FLOAT16)) {
        return half_to_float(bits);
    }
    if (data_type == DATA_TYPE(DOUBLE)) {
        double wide = 0;
        memcpy(&wide, &bits, sizeof wide);
        return (float)wide;
    }
    const uint32_t word = (uint32_t)(data_type == DATA_TYPE(BFLOAT16) ? bits << 16 : bits);
    float real = 0;
    memcpy(&real, &word, sizeof real);
    return real;
}

// Elements `stride` bytes apart. Typed fields hold narrow elements in the low bytes of wide ones.
typedef struct {
    const void *data;
    size_t bytes, stride;
} Elements;

#define TYPED_FIELD(stored, field)                                                                 \
    ((Elements){(stored)->field, (stored)->n_##field * sizeof *(stored)->field,                    \
                sizeof *(stored)->field})

static Elements inline_elements(const Onnx__TensorProto *stored, const Encoding *encoding) {
    if (stored->has_raw_data) {
        return (Elements){stored->raw_data.data, stored->raw_data.len, encoding->bytes};
    }
    switch (encoding->data_type) {
    case DATA_TYPE(FLOAT):
        return TYPED_FIELD(stored, float_data);
    case DATA_TYPE(DOUBLE):
        return TYPED_FIELD(stored, double_data);
    case DATA_TYPE(INT64):
        return TYPED_FIELD(stored, int64_data);
    case DATA_TYPE(UINT32):
    case DATA_TYPE(UINT64):
        return TYPED_FIELD(stored, uint64_data);
    default:
        return TYPED_FIELD(stored, int32_data);
    }
}

static Tensor *decode(Importer *importer, Elements elements, const Encoding *encoding,
                      const Dims *dims) {
    const ElementType type = encoding->held_as;
    if (elements.data && elements.stride == encoding->bytes &&
        encoding->bytes == element_size(type)) {
        const Tensor in_place = {
            .dims = *dims, .type = type, .data = elements.data, .batch_axis = NO_AXIS};
        return tensor_clone(importer, &in_place);
    }
    void *data = NULL;
    Tensor *constant = constant_new(importer, &data, type, dims);
    const uint64_t sign = encoding->is_signed ? UINT64_C(1) << (8 * encoding->bytes - 1) : 0;
    for (size_t i = 0; constant && elements.data && i < elements.bytes / elements.stride; i++) {
        uint64_t bits = 0;
        memcpy(&bits, (const char *)elements.data + i * elements.stride, encoding->bytes);
        if (type == ELEMENT_REAL) {
            ((float *)data)[i] = bits_to_float(bits, encoding->data_type);
        } else {
            constant_put(data, type, i, (int64_t)((bits ^ sign) - sign));
        }
    }
    return constant;
}

Tensor *stored_tensor_read(Importer *importer, const Onnx__TensorProto *stored) {
    const Encoding *encoding = find_encoding(importer, stored->data_type);
    Dims dims;
    if (!encoding ||
        !dims_from_list(importer, &dims, (IntegerList){stored->dims, stored->n_dims})) {
        return NULL;
    }
    const size_t count = dims_count(&dims);
    Elements elements = inline_elements(stored, encoding);
    if (stored->data_location == ONNX__TENSOR_PROTO__DATA_LOCATION__EXTERNAL) {
        elements = (Elements){NULL, count * encoding->bytes, encoding->bytes};
        importer->external_bytes += elements.bytes;
        if (importer->external_bytes > ONNX_MAX_WEIGHTS * sizeof(float)) {
            return REFUSE(importer, "more external data than the limit of 4 GiB");
        }
        elements.data = model_file_read_external(&importer->scratch, importer->path, stored,
                                                 elements.bytes, importer->error);
        if (!elements.data) {
            return NULL;
        }
        importer->budget += elements.bytes * ONNX_BUDGET_PER_STORED_BYTE;
    }
    if (elements.bytes != count * elements.stride) {
        return REFUSE(importer, "shape %s needs %zu bytes of data, but it has %zu",
                      dims_text(&dims).text, count * elements.stride, elements.bytes);
    }
    return decode(importer, elements, encoding, &dims);
}
