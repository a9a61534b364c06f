#include "sim/attack/search.h"

#include "sim/attack/candidates.h"
#include "sim/gradient/gradient.h"
#include "sim/gradient/loss.h"
#include "sim/studies/batch.h"

#include <stdlib.h>

typedef struct {
    Candidate *items;
    size_t count;
} Candidates;

// The first `bits` candidates of a layer.
typedef struct {
    size_t layer, bits;
    double loss;
} Move;

struct Search {
    Arena arena;
    const Testbed *testbed;
    Network network; // up to the logits
    Engine *current; // holds the pass of the flips so far
    Engine *probe;   // resumes from it at a candidate's layer
    Gradient *gradient;
    GradientRequest batch;
    size_t *labels;
    Candidates *candidates; // for each layer
    FaultList faults, probed_faults;
    double loss;
    Move move;
    size_t bits_made; // of the move
    bool stalled;
};

static bool create_engines(Search *search, size_t threads, Error *error) {
    EngineOptions options = testbed_engine_options(search->testbed);
    options.threads = threads;
    options.batch = search->batch.count;
    search->gradient = gradient_create(&search->network, &options, GRADIENT_OF_WEIGHTS, error);
    search->probe = engine_create(&search->network, &options, error);
    options.keep = KEEP_RESUME;
    search->current = engine_create(&search->network, &options, error);
    return search->gradient && search->probe && search->current;
}

Search *search_create(const Testbed *testbed, size_t threads, Error *error) {
    Search *search = calloc(1, sizeof *search);
    if (!search) {
        (void)OUT_OF_MEMORY(error);
        return NULL;
    }
    const AttackConfig *config = &testbed->config->attack;
    const size_t layers = testbed->network.layer_count;
    search->testbed = testbed;
    search->network = network_up_to_logits(&testbed->network);
    search->labels = ARENA_NEW(&search->arena, size_t, config->batch, error);
    search->batch = (GradientRequest){.labels = search->labels, .count = config->batch};
    search->candidates = ARENA_NEW(&search->arena, Candidates, layers, error);
    bool ok = search->labels && search->candidates && create_engines(search, threads, error);
    for (size_t layer = 0; ok && layer < layers; layer++) {
        search->candidates[layer].items =
            ARENA_NEW(&search->arena, Candidate, config->candidates * SRAM_PLANES, error);
        ok = search->candidates[layer].items != NULL;
    }
    if (!ok) {
        search_free(search);
        return NULL;
    }
    return search;
}

void search_free(Search *search) {
    if (search) {
        engine_free(search->current);
        engine_free(search->probe);
        gradient_free(search->gradient);
        fault_list_free(&search->faults);
        fault_list_free(&search->probed_faults);
        arena_free(&search->arena);
        free(search);
    }
}

static PassRequest attacker_pass(const Search *search) {
    return (PassRequest){
        .images = search->batch.images, .count = search->batch.count, .mode = BLINK_OFF};
}

static double loss_of(const Search *search, const PassResult *pass) {
    return cross_entropy(pass->logits, search->labels, search->batch.count,
                         testbed_classes(search->testbed));
}

static bool run_current(PassResult *pass, Search *search, Error *error) {
    const PassRequest request = attacker_pass(search);
    testbed_load_weights(search->current, search->testbed, &search->faults);
    return engine_run(pass, search->current, &request, error);
}

bool search_start(Search *search, const float *images, Error *error) {
    search->batch.images = images;
    search->faults.count = 0;
    search->bits_made = search->move.bits = 0;
    search->stalled = false;
    PassResult pass;
    if (!run_current(&pass, search, error)) {
        return false;
    }
    const size_t classes = testbed_classes(search->testbed);
    for (size_t i = 0; i < search->batch.count; i++) {
        search->labels[i] = top1_class(pass.logits + i * classes, classes);
    }
    search->loss = loss_of(search, &pass);
    return true;
}

static uint64_t address_of(const Search *search, size_t layer, size_t index) {
    return weight_store_layer_start(search->testbed->store, layer) + index;
}

static bool add_flip(FaultList *faults, const Search *search, size_t layer, size_t rank,
                     Error *error) {
    const Candidate *candidate = &search->candidates[layer].items[rank];
    Fault fault = {address_of(search, layer, candidate->index), (uint8_t)candidate->bit,
                   FAULT_FLIP};
    return fault_list_pile(faults, &(FaultList){&fault, 1, 1}) || OUT_OF_MEMORY(error);
}

static bool measure(Move *move, Search *search, Error *error) {
    if (!fault_list_copy(&search->probed_faults, &search->faults)) {
        return OUT_OF_MEMORY(error);
    }
    for (size_t rank = 0; rank < move->bits; rank++) {
        if (!add_flip(&search->probed_faults, search, move->layer, rank, error)) {
            return false;
        }
    }
    testbed_load_weights(search->probe, search->testbed, &search->probed_faults);
    PassRequest request = attacker_pass(search);
    request.resume_from = search->current;
    request.resume_layer = move->layer;
    PassResult pass;
    if (!engine_run(&pass, search->probe, &request, error)) {
        return false;
    }
    move->loss = loss_of(search, &pass);
    return true;
}

static bool rank_bits(Search *search, Error *error) {
    gradient_load_weights(search->gradient, search->testbed->store, &search->faults);
    if (!gradient_compute(search->gradient, &search->batch, error)) {
        return false;
    }
    for (size_t layer = 0; layer < search->network.layer_count; layer++) {
        const LayerState state = {&search->network.layers[layer], search->testbed->store,
                                  &search->faults, address_of(search, layer, 0)};
        search->candidates[layer].count = list_candidates(
            search->candidates[layer].items, search->testbed->config->attack.candidates,
            gradient_of(search->gradient, layer), &state);
    }
    return true;
}

// The best move of the fewest bits that raises the loss; of 0 bits if there is none.
static bool choose_move(Search *search, Error *error) {
    const size_t most_bits = search->testbed->config->attack.candidates * SRAM_PLANES;
    search->move = (Move){.loss = search->loss};
    search->bits_made = 0;
    for (size_t bits = 1; bits <= most_bits && search->move.bits == 0; bits++) {
        for (size_t layer = 0; layer < search->network.layer_count; layer++) {
            Move move = {.layer = layer, .bits = bits};
            if (search->candidates[layer].count < bits) {
                continue;
            }
            if (!measure(&move, search, error)) {
                return false;
            }
            if (move.loss > search->move.loss) {
                search->move = move;
            }
        }
    }
    search->stalled = search->move.bits == 0;
    return true;
}

static bool commit(Flip *flip, Search *search, Error *error) {
    const size_t layer = search->move.layer, rank = search->bits_made++;
    const Candidate *candidate = &search->candidates[layer].items[rank];
    const int8_t before = weight_store_read(search->testbed->store, &search->faults,
                                            address_of(search, layer, candidate->index));
    *flip = (Flip){.bits_at_once = search->move.bits,
                   .layer = layer,
                   .index = candidate->index,
                   .bit = candidate->bit,
                   .before = before,
                   .after = flip_bit(before, candidate->bit)};
    PassResult pass;
    if (!add_flip(&search->faults, search, layer, rank, error) ||
        !run_current(&pass, search, error)) {
        return false;
    }
    search->loss = loss_of(search, &pass);
    return true;
}

bool search_flip(Flip *flip, Search *search, Error *error) {
    *flip = (Flip){0};
    if (!search->stalled && search->bits_made == search->move.bits &&
        (!rank_bits(search, error) || !choose_move(search, error))) {
        return false;
    }
    return search->stalled || commit(flip, search, error);
}

double search_loss(const Search *search) {
    return search->loss;
}

const FaultList *search_faults(const Search *search) {
    return &search->faults;
}
