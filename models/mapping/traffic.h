// What crosses the DRAM channel for a weight-stationary layer: the list that the DMA works through.
// It says nothing of how long a transfer takes.
#ifndef MODELS_MAPPING_TRAFFIC_H
#define MODELS_MAPPING_TRAFFIC_H

#include "models/counts.h"
#include "models/mapping/mapping.h"
#include "models/step.h"

typedef enum {
    TRANSFER_READ,
    TRANSFER_WRITE,
    TRANSFER_PRELOAD, // resident weights, read before the pass began
} Direction;

typedef struct {
    Operand operand;
    Direction direction;
    uint64_t address, bytes; // from the start of the layer's operand
} Transfer;

enum { MAX_TRANSFERS = 5 };

// The transfers are made in order. None is empty.
typedef struct {
    size_t count;
    Transfer items[MAX_TRANSFERS];
} TransferList;

// A beat is a cycle in which the array moves. A fold's beats are cut into tiles of `tile_beats`,
// and the last tile takes the remainder too.
typedef struct {
    const TimingStep *step;
    const MemoryConfig *memory;
    Mapping mapping;
    bool streams_weights;
    uint64_t beats, tile_beats, tiles;
    uint64_t pixels; // input positions that some window covers, over the batch
} TrafficPlan;

// Whether the steps' weights are more than the store holds.
bool traffic_streams_weights(const TimingStep *steps, size_t count, const MemoryConfig *memory);

TrafficPlan traffic_plan(const TimingStep *step, const Machine *machine, bool streams_weights);
Range traffic_tile_beats(const TrafficPlan *plan, uint64_t tile);

// Before the first tile, beside a tile, and after the last.
TransferList traffic_before(const TrafficPlan *plan);
TransferList traffic_beside(const TrafficPlan *plan, const Fold *fold, uint64_t tile);
TransferList traffic_after(const TrafficPlan *plan);

// The outputs that wait for a checkpoint's verdict, and those that find no room.
typedef struct {
    uint64_t held_bytes, spilled_bytes;
    TransferList transfers;
} Spill;

Spill traffic_spill(const TimingStep *step, const MemoryConfig *memory);

// Counts a layer's transfer that took these cycles.
void traffic_count(StepTiming *timing, const Transfer *transfer, Range cycles);

// The channel's rate is kept in millionths of a byte a cycle, so that no cycle hangs on rounding.
enum { DRAM_RATE_UNIT = 1000000 };

static inline uint64_t dram_rate(const MemoryConfig *memory) {
    const double rate = memory->dram_bandwidth * DRAM_RATE_UNIT;
    return rate > 0 ? max_size(1, (uint64_t)(2 * rate + 1) / 2) : 0;
}

#endif
