// The simulated accelerator.
#ifndef MODELS_MACHINE_H
#define MODELS_MACHINE_H

#include "models/sram/geometry.h"

#include <stdbool.h>
#include <stddef.h>

typedef enum { DATAFLOW_WS, DATAFLOW_OS, DATAFLOW_IS } Dataflow;
typedef enum { STATISTICS_PARALLEL, STATISTICS_SHARED } StatisticsPath;

typedef struct {
    size_t rows, cols;
    size_t count; // arrays that share a layer's batch
    Dataflow dataflow;
    bool pack_groups; // as many groups a fold as fit on the diagonal
    bool double_buffer;
} ArrayConfig;

// 0 means ideal throughout.
typedef struct {
    size_t input_sram_kb, weight_sram_kb, output_sram_kb;
    size_t activation_bytes;
    size_t bank_bandwidth; // weights a cycle
    double dram_bandwidth; // bytes a cycle
    size_t dram_latency;   // cycles
    size_t prefetch_depth; // array cycles that DRAM runs ahead; 0: a whole fold
} MemoryConfig;

typedef struct {
    ArrayConfig array;
    MemoryConfig memory;
    SramGeometry banks;
    size_t blink_ops_per_cycle;
    StatisticsPath blink_statistics;
} Machine;

#endif
