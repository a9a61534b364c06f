#include "models/systemc/pe_grid.hpp"

#include <algorithm>

namespace chip {

// From right to left, so that each PE takes what its neighbour held before the clock. Returns the
// MACs done. Without the clone, every one of them would be a call into libm.
#ifdef __x86_64__
__attribute__((target_clones("fma", "default")))
#endif
uint64_t
clock_pes(Pe *line, const Pe *above, const Weight *held, Range run, float entering) {
    uint64_t macs = 0;
    for (size_t col = run.end; col-- > run.begin;) {
        const float input = col > 0 ? line[col - 1].input : entering;
        const float psum = above ? above[col].psum : 0;
        line[col] = {input, held[col].used ? __builtin_fmaf(input, held[col].value, psum) : psum};
        macs += held[col].used;
    }
    return macs;
}

PeGrid::PeGrid(const sc_module_name &name, const Program &shared_program, Monitor &shared_monitor)
    : Block(name, shared_program, shared_monitor) {
    ON_EVENT(top, shift_weights);
    ON_EVENT(fold_start, start_fold);
    ON_EVENT(left, beat);
}

void PeGrid::reset() {
    const Mapping &mapping = program.mapping();
    rows = mapping.rows;
    cols = mapping.cols;
    weights.assign(rows * cols, Weight());
    shadow = weights;
    pes.assign(mapping.arrays * rows * cols, Pe());
    busy.assign(mapping.arrays * rows, Range());
}

void PeGrid::shift_weights() {
    std::move_backward(shadow.begin(), shadow.end() - ptrdiff_t(cols), shadow.end());
    std::copy(top->read().begin(), top->read().end(), shadow.begin());
    if (!program.machine().array.double_buffer) { // then a PE has one weight register
        show_pes(shadow, false);
    }
}

void PeGrid::start_fold() {
    const Fold fold = program.fold(fold_start.read());
    weights = shadow;
    live_cols = fold_used_cols(&fold);
    std::fill(busy.begin(), busy.end(), Range());
}

void PeGrid::clock_row(size_t array, size_t row, Lane entering) {
    Range &run = busy[array * rows + row];
    if (!entering.valid && range_size(run) == 0) {
        return;
    }
    run = {entering.valid ? 0 : run.begin + 1, std::min<uint64_t>(run.end + 1, live_cols)};

    Pe *line = &pes[(array * rows + row) * cols];
    monitor.timing.macs +=
        clock_pes(line, row > 0 ? line - cols : nullptr, &weights[row * cols], run, entering.value);
}

void PeGrid::beat() {
    const Edge &inputs = left->read();
    Edge &sums = bottom->drive();
    for (size_t array = 0; array < program.mapping().arrays; array++) {
        for (size_t row = rows; row-- > 0;) { // upwards, for the same reason
            clock_row(array, row, inputs.lanes[array * rows + row]);
        }
        const size_t last_row = array * rows + rows - 1;
        const Range run = busy[last_row];
        for (size_t col = 0; col < cols; col++) {
            sums.lanes[array * cols + col] = {pes[last_row * cols + col].psum,
                                              col >= run.begin && col < run.end};
        }
    }
    sums.tag = inputs.tag;
    show_pes(weights, true);
}

void PeGrid::show_pes(const std::vector<Weight> &shown, bool computes) {
    for (size_t i = 0; i < monitor.pes.size(); i++) {
        const PePosition at = monitor.probe()->pes[i];
        const size_t index = at.row * cols + at.col;
        monitor.pes[i] = {computes && at.col >= busy[at.row].begin && at.col < busy[at.row].end,
                          shown[index].value, pes[index].input, pes[index].psum};
    }
}

} // namespace chip
