#include "sim/attack/attacker.h"

#include <math.h>
#include <string.h>

bool attacker_check_data(const Testbed *testbed, Error *error) {
    const Config *config = testbed->config;
    Arena arena = {0};
    Batch batch;
    const bool ok = batch_create(&batch, &arena, testbed, SPLIT_TEST, 1, error);
    arena_free(&arena);
    const size_t evaluated = config->workload.batch * config->workload.batches;
    if (ok && config->attack.batch + evaluated > batch.pool_size) {
        return BAD_INPUT(error,
                         "%s: %zu test images are too few for %zu that the attacker holds and %zu "
                         "others to measure accuracy on; lower attack.batch, workload.batch or "
                         "workload.batches",
                         config->data.path, batch.pool_size, config->attack.batch, evaluated);
    }
    return ok;
}

bool attacker_open(Attacker *attacker, const Testbed *testbed, size_t threads, Error *error) {
    const Config *config = testbed->config;
    EngineOptions options = testbed_engine_options(testbed);
    options.threads = threads;
    *attacker = (Attacker){.testbed = testbed};
    Arena *arena = &attacker->arena;
    attacker->search = search_create(testbed, threads, error);
    attacker->engine = engine_create(&testbed->network, &options, error);
    attacker->evaluated = ARENA_NEW(arena, bool, dataset_count(testbed->test), error);
    attacker->images = arena_alloc(arena, config->attack.batch,
                                   shape_size(testbed->network.values[0]) * sizeof(float), error);
    attacker->steps = ARENA_NEW(arena, AttackStep, config->attack.flips + 1, error);
    if (!attacker->search || !attacker->engine || !attacker->evaluated || !attacker->images ||
        !attacker->steps ||
        !batch_create(&attacker->batch, arena, testbed, SPLIT_TEST, options.batch, error) ||
        !batch_create(&attacker->single, arena, testbed, SPLIT_TEST, 1, error)) {
        return false;
    }
    if (config->recovery.method != RECOVERY_NONE) {
        attacker->recovery = recovery_create(testbed, threads, error);
        return attacker->recovery != NULL;
    }
    return true;
}

void attacker_close(Attacker *attacker) {
    search_free(attacker->search);
    engine_free(attacker->engine);
    recovery_free(attacker->recovery);
    arena_free(&attacker->arena);
}

static void mark_evaluated(Attacker *attacker, size_t run) {
    memset(attacker->evaluated, 0, dataset_count(attacker->testbed->test) * sizeof(bool));
    batch_start_trial(&attacker->batch, run, RANDOM_TEST_BATCH);
    for (size_t b = 0; b < attacker->testbed->config->workload.batches; b++) {
        batch_next(&attacker->batch);
        for (size_t i = 0; i < attacker->batch.count; i++) {
            attacker->evaluated[attacker->batch.indices[i]] = true;
        }
    }
}

static void draw_attack_batch(Attacker *attacker, size_t run) {
    const size_t size = shape_size(attacker->testbed->network.values[0]);
    Batch *single = &attacker->single;
    mark_evaluated(attacker, run);
    batch_start_trial(single, run, RANDOM_ATTACK_BATCH);
    for (size_t held = 0; held < attacker->testbed->config->attack.batch;) {
        batch_next(single);
        if (!attacker->evaluated[single->indices[0]]) {
            memcpy(attacker->images + held++ * size, single->images, size * sizeof(float));
        }
    }
}

typedef struct {
    size_t images, correct;
    bool alarm, abort;
} Tally;

static bool tally_batches(Tally *tally, Attacker *attacker, size_t run, PassRequest request,
                          Error *error) {
    Batch *batch = &attacker->batch;
    *tally = (Tally){0};
    batch_start_trial(batch, run, RANDOM_TEST_BATCH);
    for (size_t b = 0; b < attacker->testbed->config->workload.batches; b++) {
        batch_next(batch);
        request.images = batch->images;
        request.count = batch->count;
        PassResult pass;
        if (!engine_run(&pass, attacker->engine, &request, error)) {
            return false;
        }
        tally->images += batch->count;
        tally->correct += batch_count_correct(batch, pass.logits);
        tally->alarm |= pass.alarm;
        tally->abort |= pass.abort;
    }
    return true;
}

static bool evaluate(double *fields, Attacker *attacker, size_t run, Error *error) {
    const Testbed *testbed = attacker->testbed;
    const FaultList *faults = search_faults(attacker->search);
    testbed_load_weights(attacker->engine, testbed, faults);
    Tally tally;
    if (!tally_batches(&tally, attacker, run, (PassRequest){.mode = BLINK_OFF}, error)) {
        return false;
    }
    fields[STEP_LOSS] = search_loss(attacker->search);
    fields[STEP_IMAGES] = (double)tally.images;
    fields[STEP_FAULTY] = (double)tally.correct;
    if (testbed->mode == BLINK_OFF) {
        return true;
    }
    const PassRequest watched = {.mode = testbed->mode, .params = testbed->params};
    if (!tally_batches(&tally, attacker, run, watched, error)) {
        return false;
    }
    fields[STEP_BLINK] = (double)tally.correct;
    fields[STEP_ALARM] = tally.alarm;
    fields[STEP_ABORT] = tally.abort;
    if (attacker->recovery && tally.alarm) {
        const PassRequest repaired = {
            .mode = BLINK_OFF, .norms = recovery_repair(attacker->recovery, faults, run, error)};
        if (!repaired.norms || !tally_batches(&tally, attacker, run, repaired, error)) {
            return false;
        }
    }
    fields[STEP_RECOVERED] = attacker->recovery ? (double)tally.correct : NAN;
    return true;
}

static void note_flip(double *fields, const Flip *flip) {
    const bool made = flip->bits_at_once > 0;
    fields[STEP_LAYER] = made ? (double)flip->layer : NAN;
    fields[STEP_INDEX] = made ? (double)flip->index : NAN;
    fields[STEP_BIT] = made ? (double)flip->bit : NAN;
    fields[STEP_OLD_WEIGHT] = made ? (double)flip->before : NAN;
    fields[STEP_NEW_WEIGHT] = made ? (double)flip->after : NAN;
    fields[STEP_BITS_AT_ONCE] = (double)flip->bits_at_once;
}

bool attacker_run(Attacker *attacker, size_t run, Progress *progress, Error *error) {
    AttackStep *step = attacker->steps;
    *step = attack_step_blank();
    draw_attack_batch(attacker, run);
    if (!search_start(attacker->search, attacker->images, error) ||
        !evaluate(step->fields, attacker, run, error)) {
        return false;
    }
    while (step++ < attacker->steps + attacker->testbed->config->attack.flips) {
        Flip flip;
        *step = step[-1];
        if (!search_flip(&flip, attacker->search, error) ||
            (flip.bits_at_once > 0 && !evaluate(step->fields, attacker, run, error))) {
            return false;
        }
        note_flip(step->fields, &flip);
        progress_advance(progress, 1);
    }
    return true;
}
