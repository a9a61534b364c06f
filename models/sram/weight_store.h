// A network's INT8 weights in the banks. Faults show only in what a read returns.
#ifndef MODELS_SRAM_WEIGHT_STORE_H
#define MODELS_SRAM_WEIGHT_STORE_H

#include "models/faults/fault_list.h"
#include "models/sram/geometry.h"

typedef struct WeightStore WeightStore;

typedef struct {
    size_t plane, bank, row, column;
} SramCell;

typedef struct {
    size_t layer, index;
    int8_t value;
} WeightRead;

// Copies the weights. NULL when memory is out.
WeightStore *weight_store_create(const SramGeometry *geometry, const int8_t *const *layers,
                                 const size_t *counts, size_t layer_count);
void weight_store_free(WeightStore *store);

// The first address of a layer; of `layer_count`, the number of weights.
uint64_t weight_store_layer_start(const WeightStore *store, size_t layer);
SramCell weight_store_cell(const WeightStore *store, uint64_t address, unsigned bit);

// Reads the weight that holds faults->items[*cursor], and moves the cursor past all its faults.
WeightRead weight_store_read_faulty(const WeightStore *store, const FaultList *faults,
                                    size_t *cursor);

#endif
