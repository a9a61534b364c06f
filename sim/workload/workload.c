#include "sim/workload/workload.h"

#include "blink_unit/cost.h"

bool workload_reserve(Workload *workload, size_t capacity, Error *error) {
    Arena *arena = &workload->arena;
    workload->steps = ARENA_NEW(arena, TimingStep, capacity, error);
    workload->layers = ARENA_NEW(arena, size_t, capacity, error);
    workload->checkpoints = ARENA_NEW(arena, size_t, capacity, error);
    workload->setups = ARENA_NEW(arena, StepSetup, capacity, error);
    return workload->steps && workload->layers && workload->checkpoints && workload->setups;
}

static size_t add_step(Workload *workload, const char *name) {
    const size_t step = workload->count++;
    workload->steps[step].name = name;
    workload->layers[step] = NO_INDEX;
    workload->checkpoints[step] = NO_INDEX;
    return step;
}

size_t workload_add_layer(Workload *workload, const char *name, const LayerShape *shape,
                          size_t layer) {
    const size_t step = add_step(workload, name);
    workload->steps[step].has_layer = true;
    workload->steps[step].shape = *shape;
    workload->layers[step] = layer;
    return step;
}

void workload_add_checkpoint(Workload *workload, size_t step, Shape input, size_t checkpoint) {
    workload->steps[step].checkpoint_positions = input.height * input.width;
    workload->setups[step].checkpoint_channels = input.channels;
    workload->checkpoints[step] = checkpoint;
    workload->checkpoint_count++;
}

bool workload_from_network(Workload *workload, const Network *network, Error *error) {
    *workload = (Workload){0};
    // For each value: the step that makes it, while that step has room for a checkpoint.
    size_t *open_steps = ARENA_NEW(&workload->arena, size_t, network->value_count, error);
    if (!open_steps ||
        !workload_reserve(workload, network->layer_count + network->checkpoint_count, error)) {
        return false;
    }
    for (size_t value = 0; value < network->value_count; value++) {
        open_steps[value] = NO_INDEX;
    }
    for (size_t i = 0; i < network->node_count; i++) {
        const Node *node = &network->nodes[i];
        if (node->kind == NODE_WEIGHT_LAYER) {
            const WeightLayer *layer = &network->layers[node->index];
            open_steps[node->output] =
                workload_add_layer(workload, layer->name, &layer->shape, node->index);
        } else if (node->kind == NODE_CHECKPOINT) {
            const size_t input = node->inputs[0];
            const size_t step = open_steps[input] != NO_INDEX
                                    ? open_steps[input]
                                    : add_step(workload, network->checkpoints[node->index].name);
            open_steps[input] = NO_INDEX;
            workload_add_checkpoint(workload, step, network->values[input], node->index);
        }
    }
    return true;
}

void workload_free(Workload *workload) {
    arena_free(&workload->arena);
    *workload = (Workload){0};
}

void workload_set_pass(Workload *workload, const Config *config, size_t images, BlinkMode mode,
                       BlinkScore score, const BlinkVerdict *verdicts) {
    for (size_t i = 0; i < workload->count; i++) {
        const StepSetup *setup = &workload->setups[i];
        const size_t checkpoint = workload->checkpoints[i];
        const BlinkMode step_mode = checkpoint == NO_INDEX ? BLINK_OFF : mode;
        const bool flagged = step_mode != BLINK_OFF && (!verdicts || verdicts[checkpoint].flagged);
        const BlinkCost cost = blink_checkpoint_cost(config->blink_ops, step_mode, score, flagged);

        TimingStep *step = &workload->steps[i];
        step->batch = setup->batch ? setup->batch : images;
        step->checkpoint_channels = step_mode == BLINK_OFF ? 0 : setup->checkpoint_channels;
        step->stream_ops = cost.stream;
        step->score_ops = cost.score;
        step->correct_ops = cost.correct;
        step->detect_only = step_mode == BLINK_DETECT;
    }
}
