// How a layer is cut into folds, each of which fills the array once.
#ifndef MODELS_MAPPING_MAPPING_H
#define MODELS_MAPPING_MAPPING_H

#include "models/layer_shape.h"
#include "models/machine.h"

#include <stdint.h>

// Of a group's GEMM, ws spreads K over the rows and N over the columns, and streams M.
// os spreads M and N, and streams K. is spreads K and M, and streams N.
typedef struct {
    size_t rows, cols;     // of the array
    size_t arrays, images; // arrays in use, and the images of the first; the last may have fewer
    uint64_t row_extent, col_extent, vectors;
    size_t groups, groups_per_fold;
    uint64_t row_folds, col_folds, group_folds, folds;
    double efficiency; // the share of PEs in use, over all folds: 0 to 1
} Mapping;

// Packed groups lie along the diagonal, each in a block of `rows` x `cols` PEs.
typedef struct {
    uint64_t index;
    size_t first_group, groups;
    uint64_t first_row, first_col; // within the extents
    size_t rows, cols;
    bool starts_sum, ends_sum; // the first and the last of its row folds
} Fold;

// Each array takes this many images of a batch, until they run out.
static inline size_t images_per_array(size_t batch, const ArrayConfig *array) {
    return ceil_div(batch, array->count);
}

static inline size_t arrays_in_use(size_t batch, const ArrayConfig *array) {
    return ceil_div(batch, images_per_array(batch, array));
}

Mapping mapping_of(const LayerShape *shape, size_t batch, const ArrayConfig *array);

// Folds run through the rows first, then the columns, then the groups.
Fold mapping_fold(const Mapping *mapping, uint64_t index);

static inline size_t fold_used_rows(const Fold *fold) {
    return fold->groups * fold->rows;
}

static inline size_t fold_used_cols(const Fold *fold) {
    return fold->groups * fold->cols;
}

// The output channel of an array column, in ws.
static inline size_t fold_channel(const Fold *fold, const LayerShape *shape, size_t col) {
    return fold->first_group * layer_n(shape) + fold->first_col + col;
}

#endif
