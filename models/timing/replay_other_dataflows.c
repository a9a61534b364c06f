#include "models/timing/replay_layer.h"

// Addresses by the GEMM's indices, within the fold's group.
static int64_t input_of(const LayerShape *shape, const Fold *fold, uint64_t m, uint64_t k) {
    return input_address(shape, window_at(shape, m), tap_at(shape, k),
                         fold->first_group * (shape->in_c / shape->groups));
}

static size_t channel_of(const LayerShape *shape, const Fold *fold, uint64_t n) {
    return fold->first_group * layer_n(shape) + n;
}

// Lane i carries item tick - delay - i of `items`. These are the lanes that have one.
static Range skewed_lanes(uint64_t tick, uint64_t delay, uint64_t items, size_t lanes) {
    const uint64_t arrived = count_excess(tick + 1, delay);
    return (Range){count_excess(arrived, items), min_size(arrived, lanes)};
}

static void fill_output_stationary(const Replay *replay, const Fold *fold, uint64_t tick) {
    const LayerShape *shape = &replay->placed->step->shape;
    const Mapping *mapping = &replay->plan.mapping;
    const Port *ports = replay->probe->ports;
    Range lanes = skewed_lanes(tick, 0, mapping->vectors, fold->rows);
    for (size_t row = lanes.begin; row < lanes.end; row++) {
        ports[OPERAND_INPUT].lanes[row] = input_of(shape, fold, fold->first_row + row, tick - row);
    }
    lanes = skewed_lanes(tick, 0, mapping->vectors, fold->cols);
    for (size_t col = lanes.begin; col < lanes.end; col++) {
        ports[OPERAND_WEIGHT].lanes[col] =
            weight_address(shape, tick - col, fold_channel(fold, shape, col));
    }
    // The sums leave bottom row first, once the top row has had its last input.
    const uint64_t delay = mapping->vectors - 1 + mapping->rows - fold->rows;
    lanes = skewed_lanes(tick, delay, fold->rows, fold->cols);
    for (size_t col = lanes.begin; col < lanes.end; col++) {
        const uint64_t m = fold->first_row + fold->rows - 1 - (tick - delay - col);
        ports[OPERAND_OUTPUT].lanes[col] = output_address(shape, m, fold_channel(fold, shape, col));
    }
}

static void fill_input_stationary(const Replay *replay, const Fold *fold, uint64_t tick) {
    const LayerShape *shape = &replay->placed->step->shape;
    const Mapping *mapping = &replay->plan.mapping;
    const Port *ports = replay->probe->ports;
    if (tick < mapping->rows && mapping->rows - 1 - tick < fold->rows) {
        const uint64_t k = fold->first_row + mapping->rows - 1 - tick;
        for (size_t col = 0; col < fold->cols; col++) {
            ports[OPERAND_INPUT].lanes[col] = input_of(shape, fold, fold->first_col + col, k);
        }
    }
    Range lanes = skewed_lanes(tick, mapping->rows, mapping->vectors, fold->rows);
    for (size_t row = lanes.begin; row < lanes.end; row++) {
        ports[OPERAND_WEIGHT].lanes[row] = weight_address(
            shape, fold->first_row + row, channel_of(shape, fold, tick - mapping->rows - row));
    }
    const uint64_t delay = 2 * mapping->rows - 1;
    lanes = skewed_lanes(tick, delay, mapping->vectors, fold->cols);
    for (size_t col = lanes.begin; col < lanes.end; col++) {
        ports[OPERAND_OUTPUT].lanes[col] = output_address(
            shape, fold->first_col + col, channel_of(shape, fold, tick - delay - col));
    }
}

static void replay_fold(Replay *replay, const Fold *fold) {
    Probe *probe = replay->probe;
    const bool loads = replay->placed->machine->array.dataflow == DATAFLOW_IS;
    const uint64_t first_beat = replay->cycle + (loads ? replay->plan.mapping.rows : 0);
    const uint64_t end = first_beat + replay->plan.beats;
    if (loads) {
        probe_mark(probe, EVENT_LOAD_START, replay->cycle, fold->index);
        probe_mark(probe, EVENT_LOAD_END, first_beat, fold->index);
    }
    probe_mark(probe, EVENT_FOLD_START, first_beat, fold->index);
    probe_mark(probe, EVENT_FOLD_END, end, fold->index);
    probe_flush(probe);
    for (uint64_t cycle = max_size(replay->cycle, probe->window.begin);
         probe->on_ports && cycle < min_size(end, probe->window.end) && !probe->stopped; cycle++) {
        (loads ? fill_input_stationary : fill_output_stationary)(replay, fold,
                                                                 cycle - replay->cycle);
        probe_send_ports(probe, cycle);
    }
    replay->cycle = end;
}

void replay_other_dataflow(Replay *replay) {
    const PlacedStep *placed = replay->placed;
    for (uint64_t index = 0; index < replay->plan.mapping.folds && replay_goes_on(replay);
         index++) {
        const Fold fold = mapping_fold(&replay->plan.mapping, index);
        replay_fold(replay, &fold);
    }
    if (replay_goes_on(replay)) {
        const uint64_t statistics = schedule_statistics_alone(placed->step, placed->machine);
        replay->cycle = max_size(replay->cycle, placed->start + statistics);
    }
}
