// What an operator's import function works with: the current ONNX node and the network so far.
#ifndef SIM_NETWORK_IMPORTER_H
#define SIM_NETWORK_IMPORTER_H

#include "sim/network/onnx/model_file.h"
#include "sim/network/tensor.h"

// A node before the graph is tidied and numbered.
typedef struct {
    Node node;
    Shape shape; // of its output
    WeightLayer *layer;
    const BlinkNorm *norm;
    const float *channel_addends; // set if all that it does is add these, so a bias can do it
    bool is_softmax;
} Draft;

struct Importer {
    const char *path;
    Error *error;
    Network *network;
    Arena scratch; // freed when the import ends
    size_t budget; // bytes left for importer_alloc
    size_t external_bytes, weight_count;
    int64_t opset;
    size_t batch; // as the file's shape arithmetic sees it
    bool symbolic_batch;
    uint64_t hash;

    // drafts[v] makes value v; drafts[0] stands for the input.
    Draft *drafts;
    size_t draft_count, draft_capacity;

    // The ONNX node being imported. An absent input is NULL, up to the operator's most.
    const Onnx__NodeProto *source;
    const char *name, *type;
    const void *variant; // from the operator's table row
    Tensor **inputs;
    size_t input_count;
    Tensor **outputs;
    const char *mistyped_attribute;
};

// BAD_INPUT for functions that return a pointer.
#define REFUSE(importer, ...) (error_set((importer)->error, ERROR_BAD_INPUT, __VA_ARGS__), NULL)
#define MIXES_IMAGES "it mixes the images of a batch; export a network that treats each alone"

// Zeroed, and charged to the budget, so that a small file cannot ask for much time or memory.
void *importer_alloc(Importer *importer, Arena *arena, size_t count, size_t size);
#define SCRATCH_NEW(importer, Type, count)                                                         \
    ((Type *)importer_alloc(importer, &(importer)->scratch, count, sizeof(Type)))
#define NETWORK_NEW(importer, Type, count)                                                         \
    ((Type *)importer_alloc(importer, &(importer)->network->arena, count, sizeof(Type)))

// Adds to the network's hash. The bytes must hold no pointer and no padding.
void importer_hash(Importer *importer, const void *data, size_t bytes);
// A copy that lives as long as the network, and is part of its hash.
void *importer_keep(Importer *importer, const void *data, size_t bytes);

// Appends a node, named after the current ONNX node. The result is valid until the next call.
Draft *importer_emit(Importer *importer, Node node, Shape shape);

// Attributes of the current node. One of the wrong type reads as absent, and fails the node later.
const Onnx__AttributeProto *attribute_find(Importer *importer, const char *name,
                                           Onnx__AttributeProto__AttributeType type);
#define ATTRIBUTE(importer, name, type)                                                            \
    attribute_find(importer, name, ONNX__ATTRIBUTE_PROTO__ATTRIBUTE_TYPE__##type)
int64_t attribute_integer(Importer *importer, const char *name, int64_t fallback);
float attribute_real(Importer *importer, const char *name, float fallback);
// The index in the NULL-terminated `choices`, whose first is the default.
bool attribute_choice(Importer *importer, size_t *choice, const char *name,
                      const char *const *choices);

typedef struct {
    const int64_t *items;
    size_t count; // 0 if absent
} IntegerList;

IntegerList attribute_list(Importer *importer, const char *name);

// Opsets moved many arguments from an attribute to a constant input. These read either.
bool argument_list(Importer *importer, IntegerList *list, const char *name, size_t input);
bool argument_real(Importer *importer, float *value, const char *name, size_t input);

// The input, if it is a constant of floating-point numbers; `what` names it in the error.
const Tensor *argument_reals(Importer *importer, size_t input, const char *what);
// The first input, if it is an activation.
Tensor *argument_activation(Importer *importer);

// Negative axes count from the end. resolve_axes refuses a repeated one.
bool resolve_axis(Importer *importer, size_t *axis, int64_t given, size_t rank);
bool resolve_axes(Importer *importer, size_t axes[ONNX_MAX_RANK], IntegerList given, size_t rank);
bool dims_from_list(Importer *importer, Dims *dims, IntegerList sizes);
bool check_rank(Importer *importer, size_t rank);

#endif
