// The clocked model's signals at the end of one cycle.
#ifndef MODELS_PROBE_WAVEFORM_H
#define MODELS_PROBE_WAVEFORM_H

#include "models/step.h"

enum { MAX_WATCHED_PES = 1024 };

typedef struct {
    size_t row, col;
} PePosition;

typedef struct {
    bool busy; // it holds an input and a partial sum
    float weight, input, psum;
} PeSignals;

typedef struct {
    uint64_t reads; // weights, in this cycle
    // Of the cycle's first wrong weight, or else of the last weight read.
    uint64_t bank, row, column;
    uint8_t data;       // bit p comes from plane p
    uint8_t wrong_bits; // where `data` differs from what was written
} BankSignals;

// The values stand in waveform files: add to the end.
typedef enum {
    UNIT_IDLE,
    UNIT_ACCUMULATE,
    UNIT_MERGE,
    UNIT_SCORE,
    UNIT_COMPARE,
    UNIT_RECALIBRATE,
} UnitState;

typedef struct {
    UnitState state;
    uint64_t activations; // taken in this cycle
    bool decided;         // the step's verdict has fallen, and the rest is set
    double score;
    bool flagged, alarm, abort;
} UnitSignals;

typedef struct {
    CycleCause cause; // CAUSE_COUNT: the step is over, and the cycle belongs to the next
    uint64_t fold;
    bool dram_busy;
    BankSignals banks;
    UnitSignals unit;
    const PeSignals *pes; // of the first array, as Probe.pes lists them
} Waveform;

#endif
