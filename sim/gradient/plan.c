#include "sim/gradient/plan.h"

enum { LINE_FLOATS = 16 };

typedef struct {
    size_t offset, floats;
} Place;

typedef struct {
    GradientPlan *plan;
    const Network *network;
    Place *places; // [value_count]
    Place *spare;
    size_t spare_count;
} Planner;

static void place_value(Planner *planner, size_t value) {
    const size_t floats =
        ceil_div(shape_size(planner->network->values[value]), LINE_FLOATS) * LINE_FLOATS;
    size_t i = planner->spare_count;
    while (i > 0 && planner->spare[i - 1].floats < floats) {
        i--;
    }
    if (i > 0) {
        planner->places[value] = planner->spare[i - 1];
        planner->spare[i - 1] = planner->spare[--planner->spare_count];
    } else {
        planner->places[value] = (Place){planner->plan->floats, floats};
        planner->plan->floats += floats;
    }
    planner->plan->offsets[value] = planner->places[value].offset;
}

static void mark_descendants(bool *follows, const Network *network, NodeKind trained) {
    for (const Node *node = network->nodes; node < network->nodes + network->node_count; node++) {
        follows[node->output] = node->kind == trained;
        for (size_t i = 0; i < node->input_count; i++) {
            follows[node->output] |= follows[node->inputs[i]];
        }
    }
}

bool gradient_plan(GradientPlan *plan, Arena *arena, const Network *network, NodeKind trained,
                   Error *error) {
    const size_t values = network->value_count;
    *plan = (GradientPlan){.offsets = ARENA_NEW(arena, size_t, values, error),
                           .last_reader = ARENA_NEW(arena, size_t, values, error)};
    Planner planner = {plan, network, ARENA_NEW(arena, Place, values, error),
                       ARENA_NEW(arena, Place, values, error), 0};
    bool *follows = ARENA_NEW(arena, bool, values, error);
    if (!plan->offsets || !plan->last_reader || !planner.places || !planner.spare || !follows) {
        return false;
    }
    for (size_t value = 0; value < values; value++) {
        plan->offsets[value] = NO_GRADIENT;
    }
    mark_descendants(follows, network, trained);
    place_value(&planner, network->output);
    for (size_t n = network->node_count; n-- > 0;) {
        const Node *node = &network->nodes[n];
        if (plan->offsets[node->output] == NO_GRADIENT) {
            continue;
        }
        for (size_t i = 0; i < node->input_count; i++) {
            const size_t input = node->inputs[i];
            if (follows[input] && plan->offsets[input] == NO_GRADIENT) {
                place_value(&planner, input);
                plan->last_reader[input] = n;
            }
        }
        if (node->kind != NODE_WEIGHT_LAYER || trained != NODE_WEIGHT_LAYER) {
            planner.spare[planner.spare_count++] = planner.places[node->output];
        }
    }
    return true;
}
