// The faults of one chip.
#ifndef MODELS_FAULTS_FAULT_LIST_H
#define MODELS_FAULTS_FAULT_LIST_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef enum { FAULT_FLIP, FAULT_STUCK0, FAULT_STUCK1 } FaultKind;

// A stuck cell in a store smaller than the network stands once for each weight placed on it.
typedef struct {
    uint64_t address; // counts weights through all layers
    uint8_t bit;      // 7 is the MSB
    uint8_t kind;     // a FaultKind
} Fault;

// Zero-initialise to get an empty one. Readers expect it sorted by address, then bit.
typedef struct {
    Fault *items;
    size_t count, capacity;
} FaultList;

bool fault_list_add(FaultList *list, Fault fault);
void fault_list_sort(FaultList *list);
void fault_list_free(FaultList *list);

#endif
