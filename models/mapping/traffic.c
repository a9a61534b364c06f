// No transfer grows or moves to another tile when a buffer grows. That is why more SRAM never
// costs a cycle: keep it so.
#include "models/mapping/traffic.h"

enum { KIB = 1024 };

// Weights come two folds ahead, so that the shadow registers can load them one fold ahead.
enum { WEIGHT_LEAD = 2 };

static uint64_t common_divisor(uint64_t a, uint64_t b) {
    while (b != 0) {
        const uint64_t rest = a % b;
        a = b;
        b = rest;
    }
    return a;
}

// How many of the input's rows (or columns) lie under some window.
static uint64_t covered_lines(size_t input, size_t output, size_t kernel, size_t stride,
                              size_t dilation, size_t padding) {
    const uint64_t divisor = common_divisor(stride, dilation);
    uint64_t lines = 0;
    for (size_t tap = 0; tap < kernel; tap++) {
        // A late tap reads the lines of an earlier one again, but for those of its last outputs.
        const uint64_t fresh =
            tap < stride / divisor ? 0 : count_excess(output, dilation / divisor);
        const uint64_t offset = tap * dilation;
        const uint64_t first = ceil_div(count_excess(padding, offset), stride);
        const uint64_t end = ceil_div(count_excess(input + padding, offset), stride);
        lines += count_excess(min_size(end, output), max_size(first, fresh));
    }
    return lines;
}

bool traffic_streams_weights(const TimingStep *steps, size_t count, const MemoryConfig *memory) {
    uint64_t weights = 0;
    for (size_t i = 0; i < count; i++) {
        weights += steps[i].has_layer ? layer_weight_count(&steps[i].shape) : 0;
    }
    return memory->weight_sram_kb != 0 && weights > memory->weight_sram_kb * KIB;
}

TrafficPlan traffic_plan(const TimingStep *step, const Machine *machine, bool streams_weights) {
    const LayerShape *shape = &step->shape;
    TrafficPlan plan = {
        .step = step,
        .memory = &machine->memory,
        .mapping = mapping_of(shape, step->batch, &machine->array),
        .streams_weights = streams_weights,
    };
    plan.beats = plan.mapping.vectors + plan.mapping.rows + plan.mapping.cols - 2;
    plan.tile_beats = plan.memory->prefetch_depth ? plan.memory->prefetch_depth : plan.beats;
    plan.tiles = max_size(1, plan.beats / plan.tile_beats);
    plan.pixels = step->batch *
                  covered_lines(shape->in_h, shape->out_h, shape->kernel_h, shape->stride_h,
                                shape->dilation_h, shape->pad_top) *
                  covered_lines(shape->in_w, shape->out_w, shape->kernel_w, shape->stride_w,
                                shape->dilation_w, shape->pad_left);
    return plan;
}

Range traffic_tile_beats(const TrafficPlan *plan, uint64_t tile) {
    const uint64_t begin = tile * plan->tile_beats;
    return (Range){begin, tile + 1 == plan->tiles ? plan->beats : begin + plan->tile_beats};
}

// A tile's part of `total` items that are used evenly over the beats `active`. Parts are rounded
// down and the first takes the rest, so that all whole tiles get the same.
static Range tile_part(const TrafficPlan *plan, uint64_t tile, Range active, uint64_t total) {
    const uint64_t first = min_size(active.begin / plan->tile_beats, plan->tiles - 1);
    const uint64_t last = min_size((active.end - 1) / plan->tile_beats, plan->tiles - 1);
    if (tile < first || tile > last) {
        return (Range){0, 0};
    }
    if (first == last) {
        return (Range){0, total};
    }
    const uint64_t beats = active.end - active.begin;
    const uint64_t whole = share_floor(total, plan->tile_beats, beats);
    const uint64_t last_begin =
        total - share_floor(total, active.end - last * plan->tile_beats, beats);
    if (tile == last) {
        return (Range){last_begin, total};
    }
    const uint64_t end = last_begin - (last - 1 - tile) * whole;
    return (Range){tile == first ? 0 : end - whole, end};
}

static Range entering_beats(const TrafficPlan *plan) {
    return (Range){0, plan->mapping.vectors};
}

static Range leaving_beats(const TrafficPlan *plan) {
    return (Range){plan->beats - plan->mapping.vectors, plan->beats};
}

// A buffer keeps the same share of every part of its working set. This is the rest of a part.
static Range not_kept(Range part, uint64_t working_set, size_t buffer_kb, size_t item_bytes) {
    const uint64_t missing =
        buffer_kb ? count_excess(working_set, buffer_kb * KIB / item_bytes) : 0;
    const uint64_t count = missing ? share_ceil(range_size(part), missing, working_set) : 0;
    return (Range){part.end - count, part.end};
}

static void add(TransferList *list, const TrafficPlan *plan, Operand operand, Direction direction,
                uint64_t base, Range items) {
    const uint64_t size = operand == OPERAND_WEIGHT ? 1 : plan->memory->activation_bytes;
    if (range_size(items) > 0) {
        list->items[list->count++] =
            (Transfer){operand, direction, (base + items.begin) * size, range_size(items) * size};
    }
}

// A channel is read whole by the first fold that uses it. Later folds read what was not kept.
static void add_inputs(TransferList *list, const TrafficPlan *plan, const Fold *fold,
                       uint64_t tile) {
    const LayerShape *shape = &plan->step->shape;
    const uint64_t channels = shape->in_c / shape->groups;
    const uint64_t fresh =
        fold->first_col == 0 ? min_size(fold->rows, count_excess(channels, fold->first_row)) : 0;
    const uint64_t first_channel = fold->first_group * channels + fold->first_row % channels;
    add(list, plan, OPERAND_INPUT, TRANSFER_READ, first_channel * plan->pixels,
        tile_part(plan, tile, entering_beats(plan), fold->groups * fresh * plan->pixels));

    const uint64_t windows = plan->step->batch * layer_positions(shape);
    const uint64_t reused =
        fold->groups * min_size((min_size(fold->rows, channels) - fresh) * plan->pixels,
                                (fold->rows - fresh) * windows);
    const uint64_t all = shape->in_c * plan->pixels;
    add(list, plan, OPERAND_INPUT, TRANSFER_READ,
        min_size(first_channel * plan->pixels, all - reused),
        not_kept(tile_part(plan, tile, entering_beats(plan), reused), all,
                 plan->memory->input_sram_kb, plan->memory->activation_bytes));
}

// Finished outputs all go out. Of partial sums, only what was not kept goes out and comes back.
static void add_sums(TransferList *list, const TrafficPlan *plan, const Fold *fold, uint64_t tile,
                     Direction direction) {
    const LayerShape *shape = &plan->step->shape;
    const uint64_t windows = plan->step->batch * layer_positions(shape);
    const uint64_t sums = windows * fold_used_cols(fold);
    const bool writes = direction == TRANSFER_WRITE;
    Range part = tile_part(plan, tile, writes ? leaving_beats(plan) : entering_beats(plan), sums);
    if (!writes || !fold->ends_sum) {
        part = not_kept(part, sums, plan->memory->output_sram_kb, plan->memory->activation_bytes);
    }
    if (writes || !fold->starts_sum) {
        add(list, plan, OPERAND_OUTPUT, direction, fold_channel(fold, shape, 0) * windows, part);
    }
}

static void add_operands(TransferList *list, const TrafficPlan *plan, const Fold *fold,
                         uint64_t tile) {
    add_inputs(list, plan, fold, tile);
    add_sums(list, plan, fold, tile, TRANSFER_READ);
}

static uint64_t weights_before(const TrafficPlan *plan, uint64_t fold_index) {
    const LayerShape *shape = &plan->step->shape;
    if (fold_index >= plan->mapping.folds) {
        return layer_weight_count(shape);
    }
    const Fold fold = mapping_fold(&plan->mapping, fold_index);
    return fold_channel(&fold, shape, 0) * layer_k(shape) + fold.first_row * fold.cols;
}

TransferList traffic_before(const TrafficPlan *plan) {
    TransferList list = {0};
    const uint64_t folds = plan->streams_weights ? WEIGHT_LEAD : plan->mapping.folds;
    add(&list, plan, OPERAND_WEIGHT, plan->streams_weights ? TRANSFER_READ : TRANSFER_PRELOAD, 0,
        (Range){0, weights_before(plan, folds)});
    const Fold first = mapping_fold(&plan->mapping, 0);
    add_operands(&list, plan, &first, 0);
    return list;
}

TransferList traffic_beside(const TrafficPlan *plan, const Fold *fold, uint64_t tile) {
    TransferList list = {0};
    if (tile > 0) {
        add_sums(&list, plan, fold, tile - 1, TRANSFER_WRITE);
    } else if (fold->index > 0) {
        const Fold previous = mapping_fold(&plan->mapping, fold->index - 1);
        add_sums(&list, plan, &previous, plan->tiles - 1, TRANSFER_WRITE);
    }
    if (plan->streams_weights) {
        const uint64_t base = weights_before(plan, fold->index + WEIGHT_LEAD);
        const uint64_t count = weights_before(plan, fold->index + WEIGHT_LEAD + 1) - base;
        add(&list, plan, OPERAND_WEIGHT, TRANSFER_READ, base,
            tile_part(plan, tile, (Range){0, plan->beats}, count));
    }
    if (tile + 1 < plan->tiles) {
        add_operands(&list, plan, fold, tile + 1);
    } else if (fold->index + 1 < plan->mapping.folds) {
        const Fold next = mapping_fold(&plan->mapping, fold->index + 1);
        add_operands(&list, plan, &next, 0);
    }
    return list;
}

TransferList traffic_after(const TrafficPlan *plan) {
    TransferList list = {0};
    const Fold last = mapping_fold(&plan->mapping, plan->mapping.folds - 1);
    add_sums(&list, plan, &last, plan->tiles - 1, TRANSFER_WRITE);
    return list;
}

Spill traffic_spill(const TimingStep *step, const MemoryConfig *memory) {
    Spill spill = {0};
    if (step->detect_only) {
        return spill;
    }
    spill.held_bytes = step->batch * step->checkpoint_positions * step->checkpoint_channels *
                       memory->activation_bytes;
    const uint64_t room = memory->output_sram_kb * KIB;
    spill.spilled_bytes = room ? count_excess(spill.held_bytes, room) : 0;
    if (spill.spilled_bytes > 0) {
        spill.transfers = (TransferList){
            2,
            {{OPERAND_OUTPUT, TRANSFER_READ, room, spill.spilled_bytes},
             {OPERAND_OUTPUT, TRANSFER_WRITE, room, spill.spilled_bytes}},
        };
    }
    return spill;
}

void traffic_count(StepTiming *timing, const Transfer *transfer, Range cycles) {
    if (transfer->operand == OPERAND_OUTPUT && transfer->direction == TRANSFER_READ) {
        timing->dram_readback_bytes += transfer->bytes;
        return;
    }
    uint64_t *const totals[OPERAND_COUNT] = {&timing->dram_bytes.input, &timing->dram_bytes.weight,
                                             &timing->dram_bytes.output};
    *totals[transfer->operand] += transfer->bytes;
    access_span_extend(&timing->dram_spans[transfer->operand], cycles.begin,
                       cycles.begin + count_excess(range_size(cycles), 1));
}
