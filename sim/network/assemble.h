// From drafts to the finished network.
#ifndef SIM_NETWORK_ASSEMBLE_H
#define SIM_NETWORK_ASSEMBLE_H

#include "sim/network/importer.h"

// Drops what the output does not need, folds added constants into biases, gives each convolution
// without a BN a folded checkpoint, and numbers everything.
bool network_assemble(Importer *importer, size_t output);

#endif
