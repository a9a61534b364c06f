#include "models/timing/replay_layer.h"

typedef struct {
    Fold fold;
    Load load;
} FoldLoad;

// Offsets count a slot's cycles without BLINK's stalls.
typedef struct {
    const Replay *replay;
    const FoldLoad *own, *next;
    Slot slot;
} SlotReplay;

static uint64_t cycle_at(const SlotReplay *at, uint64_t offset) {
    const Replay *replay = at->replay;
    const Range beats = at->slot.beats;
    const uint64_t made =
        min_size(beats.begin + count_excess(offset, at->slot.load_cycles), beats.end);
    const Machine *machine = replay->placed->machine;
    return replay->cycle + offset +
           schedule_statistics_stalls(&replay->plan, machine, &at->own->fold, made) -
           schedule_statistics_stalls(&replay->plan, machine, &at->own->fold, beats.begin);
}

static void read_weights(const Replay *replay, const FoldLoad *loading, uint64_t tick,
                         uint64_t cycle) {
    const Fold *fold = &loading->fold;
    const Load *load = &loading->load;
    if (tick < load->idle_ticks) {
        return;
    }
    const PlacedStep *placed = replay->placed;
    const LayerShape *shape = &placed->step->shape;
    const size_t row = fold_used_rows(fold) - 1 - (tick - load->idle_ticks) / load->ticks_per_row;
    const size_t k = fold->first_row + row % fold->rows;
    const size_t block = row / fold->rows * fold->cols;
    const size_t width =
        load->ticks_per_row > 1 ? placed->machine->memory.bank_bandwidth : fold->cols;
    const size_t first = (tick - load->idle_ticks) % load->ticks_per_row * width;
    for (size_t col = block + first; col < block + min_size(first + width, fold->cols); col++) {
        const size_t channel = fold_channel(fold, shape, col);
        replay->probe->ports[OPERAND_WEIGHT].lanes[col] = weight_address(shape, k, channel);
        if (placed->faults) {
            probe_weight_read(replay->probe, placed, cycle, fold->index,
                              layer_weight_index(shape, placed->order, k, channel));
        }
    }
}

// Steps in place of window_at and tap_at, whose divisions would be most of a trace's time.
static void window_back(Window *window, const LayerShape *shape) {
    if (window->x-- == 0) {
        window->x = shape->out_w - 1;
        if (window->y-- == 0) {
            window->y = shape->out_h - 1;
            window->image--;
        }
    }
}

static void tap_forward(Tap *tap, const LayerShape *shape, size_t channels) {
    if (++tap->channel == channels) {
        tap->channel = 0;
        if (++tap->x == shape->kernel_w) {
            tap->x = 0;
            tap->y++;
        }
    }
}

// Row r reads vector beat - r.
static void read_inputs(const Replay *replay, const Fold *fold, uint64_t beat) {
    const LayerShape *shape = &replay->placed->step->shape;
    const size_t channels = shape->in_c / shape->groups;
    const size_t first = count_excess(beat + 1, replay->plan.mapping.vectors);
    const size_t end = min_size(beat + 1, fold_used_rows(fold));
    Window window = window_at(shape, beat - first);
    for (size_t group = 0, row = first; row < end; group++) {
        const size_t group_channel = (fold->first_group + group) * channels;
        Tap tap = tap_at(shape, fold->first_row + row - group * fold->rows);
        for (; row < min_size(end, (group + 1) * fold->rows); row++) {
            replay->probe->ports[OPERAND_INPUT].lanes[row] =
                input_address(shape, window, tap, group_channel);
            tap_forward(&tap, shape, channels);
            window_back(&window, shape);
        }
    }
}

// Column c writes vector beat - (rows - 1) - c.
static void write_outputs(const Replay *replay, const Fold *fold, uint64_t beat) {
    const LayerShape *shape = &replay->placed->step->shape;
    const Mapping *mapping = &replay->plan.mapping;
    const uint64_t arrived = count_excess(beat + 1, mapping->rows - 1);
    const size_t first_channel = fold_channel(fold, shape, 0);
    const size_t end = min_size(arrived, fold_used_cols(fold));
    for (size_t col = count_excess(arrived, mapping->vectors); col < end; col++) {
        replay->probe->ports[OPERAND_OUTPUT].lanes[col] =
            output_address(shape, arrived - 1 - col, first_channel + col);
    }
}

static void replay_accesses(const SlotReplay *at, uint64_t busy_cycles) {
    const Replay *replay = at->replay;
    const Probe *probe = replay->probe;
    uint64_t cycle = replay->cycle;
    for (uint64_t offset = 0; offset < busy_cycles && !probe->stopped; offset++) {
        if (offset < at->slot.load_cycles) {
            read_weights(replay, at->own, at->own->load.hidden_ticks + offset, cycle);
        } else {
            const uint64_t beat = at->slot.beats.begin + offset - at->slot.load_cycles;
            if (beat < at->next->load.hidden_ticks) {
                read_weights(replay, at->next, beat, cycle);
            }
            if (probe->on_ports) {
                read_inputs(replay, &at->own->fold, beat);
                write_outputs(replay, &at->own->fold, beat);
            }
        }
        const uint64_t next_cycle = cycle_at(at, offset + 1);
        replay_ports(replay, (Range){cycle, next_cycle});
        cycle = next_cycle;
    }
}

static void mark_folds_and_loads(const SlotReplay *at, uint64_t busy_end) {
    Probe *probe = at->replay->probe;
    const Slot *slot = &at->slot;
    const uint64_t index = at->own->fold.index;
    const bool watched = at->own->fold.ends_sum && at->replay->placed->step->checkpoint_channels;
    const uint64_t hidden = at->next->load.hidden_ticks;
    if (slot->beats.begin == 0) {
        const uint64_t first_beat = cycle_at(at, slot->load_cycles);
        if (at->own->load.hidden_ticks == 0) {
            probe_mark(probe, EVENT_LOAD_START, at->replay->cycle, index);
        }
        if (slot->load_cycles > 0) {
            probe_mark(probe, EVENT_LOAD_END, first_beat, index);
        }
        probe_mark(probe, EVENT_FOLD_START, first_beat, index);
        if (watched) {
            probe_mark(probe, EVENT_STATISTICS_START, first_beat, index);
        }
        if (hidden > 0) {
            probe_mark(probe, EVENT_LOAD_START, first_beat, index + 1);
        }
    }
    if (hidden == at->next->load.ticks && hidden > slot->beats.begin && hidden <= slot->beats.end) {
        probe_mark(probe, EVENT_LOAD_END,
                   cycle_at(at, slot->load_cycles + hidden - slot->beats.begin), index + 1);
    }
    if (slot->beats.end == at->replay->plan.beats) {
        probe_mark(probe, EVENT_FOLD_END, busy_end, index);
        if (watched) {
            probe_mark(probe, EVENT_STATISTICS_END, busy_end, index);
        }
    }
}

static void end_slot(Replay *replay, Range waiting) {
    probe_span(replay->probe, EVENT_DRAM_STALL, waiting, NO_FOLD);
    replay_ports(replay, waiting);
    probe_flush(replay->probe);
    replay->cycle = waiting.end;
}

static void replay_slot(Replay *replay, const FoldLoad *own, const FoldLoad *next, uint64_t tile) {
    const SlotReplay at = {replay, own, next,
                           schedule_slot(&replay->plan, &own->load, &own->fold, tile)};
    const uint64_t busy_cycles = at.slot.load_cycles + range_size(at.slot.beats);
    const uint64_t busy_end = cycle_at(&at, busy_cycles);
    mark_folds_and_loads(&at, busy_end);
    const ChannelUse *channel = &at.slot.channel;
    for (size_t i = 0; i < channel->list.count; i++) {
        const Range time = channel->times[i];
        probe_transfer(replay->probe, &channel->list.items[i],
                       (Range){cycle_at(&at, time.begin), cycle_at(&at, time.end)});
    }
    if (busy_end > replay->probe->window.begin &&
        (replay->probe->on_ports || replay->placed->faults)) {
        replay_accesses(&at, busy_cycles);
    }
    end_slot(replay, (Range){busy_end, busy_end + at.slot.wait_cycles});
}

static void wait_for(Replay *replay, TransferList list) {
    const ChannelUse channel = schedule_channel(list, replay->plan.memory);
    replay_transfers(replay, &channel);
    end_slot(replay, (Range){replay->cycle, replay->cycle + channel.cycles});
}

static FoldLoad fold_load(const Replay *replay, uint64_t index) {
    const Fold fold = mapping_fold(&replay->plan.mapping, index);
    return (FoldLoad){fold, schedule_load(&replay->plan, replay->placed->machine, &fold)};
}

void replay_weight_stationary(Replay *replay) {
    const TrafficPlan *plan = &replay->plan;
    wait_for(replay, traffic_before(plan));
    for (uint64_t index = 0; index < plan->mapping.folds && replay_goes_on(replay); index++) {
        const FoldLoad own = fold_load(replay, index);
        const FoldLoad next =
            index + 1 < plan->mapping.folds ? fold_load(replay, index + 1) : (FoldLoad){0};
        for (uint64_t tile = 0; tile < plan->tiles && replay_goes_on(replay); tile++) {
            replay_slot(replay, &own, &next, tile);
        }
    }
    if (replay_goes_on(replay)) {
        wait_for(replay, traffic_after(plan));
    }
}
