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
size_t weight_store_layer_count(const WeightStore *store);
uint64_t weight_store_size(const WeightStore *store); // the network's weights
size_t weight_store_layer_of(const WeightStore *store, uint64_t address);

// The cells of a plane that are in use. If that is fewer than the weights, these are streamed
// through: the weight at an address lies in cell address % capacity. Cells fill a bank row by row.
uint64_t weight_store_capacity(const WeightStore *store);
uint64_t weight_store_bank_size(const WeightStore *store);
size_t weight_store_bank_count(const WeightStore *store); // in use, in each plane
SramCell weight_store_cell(const WeightStore *store, uint64_t address, unsigned bit);

// Reads any weight. `faults` may be NULL, for the value that was written.
int8_t weight_store_read(const WeightStore *store, const FaultList *faults, uint64_t address);

// Reads the weight that holds faults->items[*cursor], and moves the cursor past all its faults.
WeightRead weight_store_read_faulty(const WeightStore *store, const FaultList *faults,
                                    size_t *cursor);

#endif
