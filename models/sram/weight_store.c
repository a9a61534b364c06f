#include "models/sram/weight_store.h"

#include "models/sizes.h"

#include <stdlib.h>

// A slice holds eight neighbouring cells of every plane: byte p is plane p, and its bit i belongs
// to the slice's weight i. So a read, which gathers a bit from each plane, touches one word.
enum { SLICE_WEIGHTS = 8 };
static const uint64_t FIRST_CELLS = 0x0101010101010101;

struct WeightStore {
    SramGeometry geometry;
    size_t layer_count;
    uint64_t *starts; // [layer_count + 1]
    uint64_t *slices; // by address: what the banks hold when that weight's turn comes
};

static void write_planes(WeightStore *store, uint64_t address, uint8_t bits) {
    const uint64_t diagonal = (bits * FIRST_CELLS) & 0x8040201008040201; // byte p keeps bit p
    const uint64_t cells = ((diagonal + 0x7f * FIRST_CELLS) >> 7) & FIRST_CELLS;
    store->slices[address / SLICE_WEIGHTS] |= cells << (address % SLICE_WEIGHTS);
}

static unsigned read_planes(const WeightStore *store, uint64_t address) {
    const uint64_t slice = store->slices[address / SLICE_WEIGHTS];
    const uint64_t cells = (slice >> (address % SLICE_WEIGHTS)) & FIRST_CELLS;
    return (unsigned)((cells * 0x0102040810204080) >> 56); // moves byte p's cell to bit 56 + p
}

WeightStore *weight_store_create(const SramGeometry *geometry, const int8_t *const *layers,
                                 const size_t *counts, size_t layer_count) {
    size_t total = 0;
    for (size_t layer = 0; layer < layer_count; layer++) {
        total += counts[layer];
    }
    WeightStore *store = malloc(sizeof *store);
    if (!store) {
        return NULL;
    }
    *store = (WeightStore){*geometry, layer_count, calloc(layer_count + 1, sizeof(uint64_t)),
                           calloc(total / SLICE_WEIGHTS + 1, sizeof(uint64_t))};
    if (!store->starts || !store->slices) {
        weight_store_free(store);
        return NULL;
    }
    if (geometry->capacity == 0 || geometry->capacity > total) {
        store->geometry.capacity = total;
    }
    uint64_t address = 0;
    for (size_t layer = 0; layer < layer_count; layer++) {
        for (size_t i = 0; i < counts[layer]; i++) {
            write_planes(store, address++, (uint8_t)layers[layer][i]);
        }
        store->starts[layer + 1] = address;
    }
    return store;
}

void weight_store_free(WeightStore *store) {
    if (store) {
        free(store->starts);
        free(store->slices);
        free(store);
    }
}

uint64_t weight_store_layer_start(const WeightStore *store, size_t layer) {
    return store->starts[layer];
}

size_t weight_store_layer_count(const WeightStore *store) {
    return store->layer_count;
}

uint64_t weight_store_size(const WeightStore *store) {
    return store->starts[store->layer_count];
}

size_t weight_store_layer_of(const WeightStore *store, uint64_t address) {
    size_t low = 0, high = store->layer_count;
    while (high - low > 1) {
        const size_t middle = low + (high - low) / 2;
        if (store->starts[middle] <= address) {
            low = middle;
        } else {
            high = middle;
        }
    }
    return low;
}

uint64_t weight_store_capacity(const WeightStore *store) {
    return store->geometry.capacity;
}

uint64_t weight_store_bank_size(const WeightStore *store) {
    return store->geometry.bank_rows * store->geometry.bank_cols;
}

size_t weight_store_bank_count(const WeightStore *store) {
    return ceil_div(store->geometry.capacity, weight_store_bank_size(store));
}

SramCell weight_store_cell(const WeightStore *store, uint64_t address, unsigned bit) {
    const uint64_t cell = address % store->geometry.capacity;
    const uint64_t line = cell / store->geometry.bank_cols;
    return (SramCell){.plane = bit,
                      .bank = line / store->geometry.bank_rows,
                      .row = line % store->geometry.bank_rows,
                      .column = cell % store->geometry.bank_cols};
}

static int8_t read_through(const WeightStore *store, uint64_t address, const FaultList *faults,
                           size_t *cursor) {
    unsigned bits = read_planes(store, address);
    size_t next = *cursor;
    for (; next < faults->count && faults->items[next].address == address; next++) {
        const Fault *fault = &faults->items[next];
        // Flip is an XOR; stuck-at clears the bit first. No branch: kinds come in random order.
        bits &= ~((unsigned)(fault->kind != FAULT_FLIP) << fault->bit);
        bits ^= (unsigned)(fault->kind != FAULT_STUCK0) << fault->bit;
    }
    *cursor = next;
    return (int8_t)bits;
}

int8_t weight_store_read(const WeightStore *store, const FaultList *faults, uint64_t address) {
    if (!faults) {
        return (int8_t)read_planes(store, address);
    }
    size_t cursor = fault_list_seek(faults, address);
    return read_through(store, address, faults, &cursor);
}

WeightRead weight_store_read_faulty(const WeightStore *store, const FaultList *faults,
                                    size_t *cursor) {
    const uint64_t address = faults->items[*cursor].address;
    const size_t layer = weight_store_layer_of(store, address);
    return (WeightRead){layer, address - store->starts[layer],
                        read_through(store, address, faults, cursor)};
}
