// The packed weights. Faults patch them in place, and a log of the patches undoes them.
#include "sim/engine/state.h"

#include <string.h>

enum { CHANGES_PER_TASK = 1024 };

void weights_load_clean(const Engine *engine) {
#pragma omp parallel for schedule(dynamic) num_threads((int)engine->options.threads)
    for (size_t i = 0; i < engine->network->layer_count; i++) {
        const WeightLayer *layer = &engine->network->layers[i];
        const Conv *conv = &engine->convs[i];
        const size_t bytes = layer->shape.out_c * sizeof(float);
        memcpy(conv->bias, layer->bias, bytes);
        if (engine->options.quantized) {
            memcpy(conv->steps, layer->steps, bytes);
            conv_load_integers(conv, layer->quantized);
        } else {
            conv_load(conv, layer->weights);
        }
    }
}

// Logs the change in entries [first, end), if the log has room for them.
static void change(const Engine *engine, WeightRead read, size_t first, size_t end) {
    float *place = conv_weight(&engine->convs[read.layer], read.index);
    for (size_t entry = first; entry < end && entry < engine->change_capacity; entry++) {
        engine->changes[entry] =
            (WeightChange){place, engine->network->layers[read.layer].quantized[read.index]};
    }
    *place = read.value;
}

void engine_set_weight(Engine *engine, size_t layer, size_t index, int8_t value) {
    const size_t entry = engine->change_count++;
    change(engine, (WeightRead){layer, index, value}, entry, entry + 1);
}

static int threads_for(const Engine *engine, size_t changes) {
    return changes > CHANGES_PER_TASK ? (int)engine->options.threads : 1;
}

void engine_reset_weights(Engine *engine) {
    if (engine->change_count > engine->change_capacity) {
        weights_load_clean(engine);
    } else {
#pragma omp parallel for num_threads(threads_for(engine, engine->change_count))
        for (size_t i = 0; i < engine->change_count; i++) {
            // A weight that stands twice in the log may be restored by two threads.
#pragma omp atomic write
            *engine->changes[i].place = engine->changes[i].clean;
        }
    }
    engine->change_count = 0;
}

void engine_read_weights(Engine *engine, const WeightStore *store, const FaultList *faults) {
    engine_reset_weights(engine);
    engine->change_count = faults->count;
#pragma omp parallel for schedule(dynamic) num_threads(threads_for(engine, faults->count))
    for (size_t first = 0; first < faults->count; first += CHANGES_PER_TASK) {
        const size_t end = min_size(first + CHANGES_PER_TASK, faults->count);
        size_t cursor = first;
        // A weight belongs to the task that has its first fault.
        while (cursor > 0 && cursor < end &&
               faults->items[cursor].address == faults->items[cursor - 1].address) {
            cursor++;
        }
        while (cursor < end) {
            const size_t entry = cursor;
            const WeightRead read = weight_store_read_faulty(store, faults, &cursor);
            change(engine, read, entry, cursor);
        }
    }
}
