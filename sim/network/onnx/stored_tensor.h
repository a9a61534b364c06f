// Constants as the file stores them.
#ifndef SIM_NETWORK_ONNX_STORED_TENSOR_H
#define SIM_NETWORK_ONNX_STORED_TENSOR_H

#include "sim/network/importer.h"

#define DATA_TYPE(name) ONNX__TENSOR_PROTO__DATA_TYPE__##name

// How a TensorProto.DataType is held; an error if it is not supported.
bool stored_element_type(Importer *importer, ElementType *type, int64_t data_type);

Tensor *stored_tensor_read(Importer *importer, const Onnx__TensorProto *stored);

#endif
