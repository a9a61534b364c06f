// A layer is four nested loops: groups, columns, rows and tiles. Away from a few edges, every turn
// of a loop costs what the one before did, so only the turns near an edge are worked out.
#include "models/timing/dataflows.h"
#include "models/timing/schedule.h"

// A slot looks one fold back and two ahead. One more turn shows the run's last accesses.
enum { EDGE_MARGIN = 4, MAX_EDGES = 6 };

typedef enum { LOOP_GROUPS, LOOP_COLUMNS, LOOP_ROWS, LOOP_TILES } LoopLevel;

typedef struct {
    uint64_t turns;
    uint64_t edges[MAX_EDGES]; // besides both ends
} Loop;

typedef struct {
    StepTiming *timing;
    const TrafficPlan *plan;
    const Machine *machine;
    Loop loops[LOOP_TILES + 1];
    Fold fold;
    Load load, next_load;
} Walk;

static void count_transfers(StepTiming *timing, const ChannelUse *channel) {
    for (size_t i = 0; i < channel->list.count; i++) {
        const Range time = channel->times[i];
        traffic_count(timing, &channel->list.items[i],
                      (Range){timing->cycles + time.begin, timing->cycles + time.end});
    }
}

static void wait_for(StepTiming *timing, TransferList list, const MemoryConfig *memory) {
    const ChannelUse channel = schedule_channel(list, memory);
    count_transfers(timing, &channel);
    step_charge(timing, CAUSE_DRAM_STALL, channel.cycles);
}

// Notes the accesses made during `active`, as far as they fall in the `stretch` that starts now.
static void note_accesses(StepTiming *timing, Operand operand, Range active, Range stretch) {
    const Range part = range_within(active, stretch);
    if (range_size(part) > 0) {
        access_span_extend(&timing->sram_spans[operand], timing->cycles + part.begin,
                           timing->cycles + part.end - 1);
    }
}

static void count_load(const Walk *walk) {
    const Load *load = &walk->load;
    note_accesses(walk->timing, OPERAND_WEIGHT, (Range){load->idle_ticks, load->ticks},
                  (Range){load->hidden_ticks, load->ticks});
    const uint64_t shifts = load->hidden_ticks > 0 ? 0 : walk->plan->mapping.rows;
    step_charge(walk->timing, CAUSE_LOAD, shifts);
    step_charge(walk->timing, CAUSE_BANK_STALL, load->ticks - load->hidden_ticks - shifts);
}

static Range input_beats(const Walk *walk) {
    return (Range){0, walk->plan->mapping.vectors + fold_used_rows(&walk->fold) - 1};
}

static Range output_beats(const Walk *walk) {
    const Mapping *mapping = &walk->plan->mapping;
    const uint64_t first = mapping->rows - 1;
    return (Range){first, first + mapping->vectors + fold_used_cols(&walk->fold) - 1};
}

static void count_beats(const Walk *walk, Range beats) {
    StepTiming *timing = walk->timing;
    const uint64_t vectors = walk->plan->mapping.vectors;
    note_accesses(timing, OPERAND_INPUT, input_beats(walk), beats);
    note_accesses(timing, OPERAND_WEIGHT,
                  (Range){walk->next_load.idle_ticks, walk->next_load.hidden_ticks}, beats);
    note_accesses(timing, OPERAND_OUTPUT, output_beats(walk), beats);
    const uint64_t streaming = range_size(range_within((Range){0, vectors}, beats));
    step_charge(timing, CAUSE_STREAM, streaming);
    step_charge(timing, CAUSE_DRAIN, range_size(beats) - streaming);
}

static void count_slot(const Walk *walk, uint64_t tile) {
    const Slot slot = schedule_slot(walk->plan, &walk->load, &walk->fold, tile);
    count_transfers(walk->timing, &slot.channel);
    if (tile == 0) {
        count_load(walk);
    }
    count_beats(walk, slot.beats);
    step_charge(walk->timing, CAUSE_DRAM_STALL, slot.wait_cycles);
}

// Its edges are the beats at which a stream or a kind of access begins or ends.
static Loop tile_loop(const Walk *walk) {
    const TrafficPlan *plan = walk->plan;
    Loop loop = {plan->tiles,
                 {plan->mapping.vectors, plan->beats - plan->mapping.vectors, input_beats(walk).end,
                  output_beats(walk).begin, output_beats(walk).end, walk->next_load.hidden_ticks}};
    for (size_t i = 0; i < MAX_EDGES; i++) {
        loop.edges[i] /= plan->tile_beats;
    }
    return loop;
}

static void enter_fold(Walk *walk, uint64_t index) {
    const TrafficPlan *plan = walk->plan;
    walk->fold = mapping_fold(&plan->mapping, index);
    walk->load = schedule_load(plan, walk->machine, &walk->fold);
    walk->next_load = (Load){0};
    if (index + 1 < plan->mapping.folds) {
        const Fold next = mapping_fold(&plan->mapping, index + 1);
        walk->next_load = schedule_load(plan, walk->machine, &next);
    }
    walk->loops[LOOP_TILES] = tile_loop(walk);
    step_charge(walk->timing, CAUSE_BLINK_STATISTICS,
                schedule_statistics_stalls(plan, walk->machine, &walk->fold, plan->beats));
}

// How many of the turns after this one are sure to cost the same.
static uint64_t equal_turns_after(const Loop *loop, uint64_t turn) {
    uint64_t next_edge = loop->turns;
    for (size_t i = 0; i < MAX_EDGES; i++) {
        if (turn < loop->edges[i] + EDGE_MARGIN) {
            next_edge = min_size(next_edge, loop->edges[i]);
        }
    }
    return turn < EDGE_MARGIN ? 0 : count_excess(next_edge, turn + 1 + EDGE_MARGIN);
}

// Adds what was counted since `before`, `times` more.
static void repeat(StepTiming *timing, const StepTiming *before, uint64_t times) {
    for (CycleCause cause = 0; cause < CAUSE_COUNT; cause++) {
        step_charge(timing, cause, times * (timing->causes[cause] - before->causes[cause]));
    }
    OperandCounts *bytes = &timing->dram_bytes;
    bytes->input += times * (bytes->input - before->dram_bytes.input);
    bytes->weight += times * (bytes->weight - before->dram_bytes.weight);
    bytes->output += times * (bytes->output - before->dram_bytes.output);
    timing->dram_readback_bytes +=
        times * (timing->dram_readback_bytes - before->dram_readback_bytes);
}

// `outer` numbers the turn of the loops around this one.
static void run_loop(Walk *walk, LoopLevel level, uint64_t outer) {
    const Loop *loop = &walk->loops[level];
    if (level == LOOP_TILES) {
        enter_fold(walk, outer);
    }
    for (uint64_t turn = 0; turn < loop->turns; turn++) {
        const StepTiming before = *walk->timing;
        if (level == LOOP_TILES) {
            count_slot(walk, turn);
        } else {
            run_loop(walk, level + 1, outer * loop->turns + turn);
        }
        const uint64_t equal = equal_turns_after(loop, turn);
        repeat(walk->timing, &before, equal);
        turn += equal;
    }
}

void time_weight_stationary(StepTiming *timing, const TrafficPlan *plan, const Machine *machine) {
    const Mapping *mapping = &plan->mapping;
    const LayerShape *shape = &plan->step->shape;
    Walk walk = {.timing = timing, .plan = plan, .machine = machine};
    walk.loops[LOOP_GROUPS] = (Loop){.turns = mapping->group_folds};
    walk.loops[LOOP_COLUMNS] = (Loop){.turns = mapping->col_folds};
    walk.loops[LOOP_ROWS] =
        (Loop){mapping->row_folds, {shape->in_c / shape->groups / mapping->rows}};
    wait_for(timing, traffic_before(plan), plan->memory);
    run_loop(&walk, LOOP_GROUPS, 0);
    wait_for(timing, traffic_after(plan), plan->memory);

    const uint64_t windows = plan->step->batch * layer_positions(shape);
    timing->sram_accesses = (OperandCounts){
        .input = windows * layer_k(shape) * shape->groups * mapping->col_folds,
        .weight = layer_weight_count(shape),
        .output = windows * shape->out_c * mapping->row_folds,
    };
}
