#include "models/mapping/mapping.h"

#include "models/counts.h"

static size_t groups_per_fold(const LayerShape *shape, const ArrayConfig *array) {
    if (!array->pack_groups || array->dataflow != DATAFLOW_WS) {
        return 1;
    }
    const size_t fitting = min_size(array->rows / layer_k(shape), array->cols / layer_n(shape));
    return max_size(1, min_size(fitting, shape->groups));
}

Mapping mapping_of(const LayerShape *shape, size_t batch, const ArrayConfig *array) {
    Mapping mapping = {.rows = array->rows, .cols = array->cols, .groups = shape->groups};
    mapping.images = images_per_array(batch, array);
    mapping.arrays = arrays_in_use(batch, array);

    const uint64_t m = mapping.images * layer_positions(shape);
    const uint64_t k = layer_k(shape);
    const uint64_t n = layer_n(shape);
    mapping.row_extent = array->dataflow == DATAFLOW_OS ? m : k;
    mapping.col_extent = array->dataflow == DATAFLOW_IS ? m : n;
    mapping.vectors = array->dataflow == DATAFLOW_WS ? m : array->dataflow == DATAFLOW_OS ? k : n;

    mapping.groups_per_fold = groups_per_fold(shape, array);
    mapping.row_folds = ceil_div(mapping.row_extent, array->rows);
    mapping.col_folds = ceil_div(mapping.col_extent, array->cols);
    mapping.group_folds = ceil_div(shape->groups, mapping.groups_per_fold);
    mapping.folds = mapping.row_folds * mapping.col_folds * mapping.group_folds;
    mapping.efficiency = (double)mapping.row_extent * (double)mapping.col_extent *
                         (double)shape->groups /
                         ((double)mapping.folds * (double)array->rows * (double)array->cols);
    return mapping;
}

Fold mapping_fold(const Mapping *mapping, uint64_t index) {
    const uint64_t row_fold = index % mapping->row_folds;
    const uint64_t column = index / mapping->row_folds;
    Fold fold = {
        .index = index,
        .first_group = column / mapping->col_folds * mapping->groups_per_fold,
        .first_row = row_fold * mapping->rows,
        .first_col = column % mapping->col_folds * mapping->cols,
        .starts_sum = row_fold == 0,
        .ends_sum = row_fold + 1 == mapping->row_folds,
    };
    fold.groups = min_size(mapping->groups_per_fold, mapping->groups - fold.first_group);
    fold.rows = min_size(mapping->rows, mapping->row_extent - fold.first_row);
    fold.cols = min_size(mapping->cols, mapping->col_extent - fold.first_col);
    return fold;
}
