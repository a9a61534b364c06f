#include "models/timing/schedule.h"

ChannelUse schedule_channel(TransferList list, const MemoryConfig *memory) {
    ChannelUse use = {.list = list};
    const uint64_t rate = dram_rate(memory);
    for (size_t i = 0; i < list.count; i++) {
        const Transfer *transfer = &list.items[i];
        // All reads are requested at the start, so their latencies overlap.
        if (transfer->direction == TRANSFER_READ) {
            use.cycles = max_size(use.cycles, memory->dram_latency);
        }
        use.times[i].begin = use.cycles;
        if (rate != 0 && transfer->direction != TRANSFER_PRELOAD) {
            use.cycles += share_ceil(transfer->bytes, DRAM_RATE_UNIT, rate);
        }
        use.times[i].end = use.cycles;
    }
    return use;
}

Load schedule_load(const TrafficPlan *plan, const Machine *machine, const Fold *fold) {
    const size_t bandwidth = machine->memory.bank_bandwidth;
    Load load = {
        .idle_ticks = plan->mapping.rows - fold_used_rows(fold),
        .ticks_per_row = bandwidth ? ceil_div(fold->cols, bandwidth) : 1,
    };
    load.ticks = load.idle_ticks + fold_used_rows(fold) * load.ticks_per_row;
    if (machine->array.double_buffer && fold->index > 0) {
        load.hidden_ticks = min_size(load.ticks, plan->beats);
    }
    return load;
}

Slot schedule_slot(const TrafficPlan *plan, const Load *load, const Fold *fold, uint64_t tile) {
    Slot slot = {
        .load_cycles = tile == 0 ? load->ticks - load->hidden_ticks : 0,
        .beats = traffic_tile_beats(plan, tile),
        .channel = schedule_channel(traffic_beside(plan, fold, tile), plan->memory),
    };
    slot.wait_cycles = count_excess(slot.channel.cycles, slot.load_cycles + range_size(slot.beats));
    return slot;
}

static bool shares_unit(const TimingStep *step, const Machine *machine) {
    return step->checkpoint_channels > 0 && machine->blink_statistics == STATISTICS_SHARED;
}

uint64_t schedule_statistics_stalls(const TrafficPlan *plan, const Machine *machine,
                                    const Fold *fold, uint64_t beats) {
    if (!fold->ends_sum || !shares_unit(plan->step, machine)) {
        return 0;
    }
    const uint64_t finished = count_excess(beats, plan->beats - plan->mapping.vectors);
    const uint64_t ops = finished * fold_used_cols(fold) * plan->step->stream_ops;
    return count_excess(ceil_div(ops, machine->blink_ops_per_cycle), finished);
}

uint64_t schedule_statistics_alone(const TimingStep *step, const Machine *machine) {
    if (!shares_unit(step, machine)) {
        return 0;
    }
    const uint64_t activations = images_per_array(step->batch, &machine->array) *
                                 step->checkpoint_positions * step->checkpoint_channels;
    return ceil_div(activations * step->stream_ops, machine->blink_ops_per_cycle);
}

CheckpointTime schedule_checkpoint(const TimingStep *step, const Machine *machine) {
    const uint64_t channels = step->checkpoint_channels;
    const uint64_t width = machine->blink_ops_per_cycle;
    const uint64_t arrays = arrays_in_use(step->batch, &machine->array);
    const MemoryConfig ideal = {.activation_bytes = machine->memory.activation_bytes};
    const MemoryConfig *memory = machine->array.dataflow == DATAFLOW_WS ? &machine->memory : &ideal;
    CheckpointTime time = {
        .statistics = step->has_layer ? 0 : schedule_statistics_alone(step, machine),
        .merge = ceil_div(channels * (arrays - 1) * step->stream_ops, width),
        .score = ceil_div(channels * step->score_ops, width),
        .correct = ceil_div(channels * step->correct_ops, width),
        .held = traffic_spill(step, memory),
    };
    time.channel = schedule_channel(time.held.transfers, memory);
    // However fast the DRAM, spilled outputs are normalised at the width of the drain.
    const uint64_t drain_bytes = arrays * machine->array.cols * machine->memory.activation_bytes;
    time.spill = max_size(time.channel.cycles, ceil_div(time.held.spilled_bytes, drain_bytes));
    return time;
}
