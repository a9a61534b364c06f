#include "models/systemc/input_feeder.hpp"

#include <algorithm>

namespace chip {

InputFeeder::InputFeeder(const sc_module_name &name, const Program &shared_program,
                         Monitor &shared_monitor)
    : Block(name, shared_program, shared_monitor) {
    ON_EVENT(fold_start, start_fold);
    ON_EVENT(clock.neg(), tick);
}

void InputFeeder::reset() {
    skew.assign(program.mapping().rows, Stage());
    setup.reserve(skew.size());
}

void InputFeeder::start_fold() {
    const LayerShape *shape = program.shape();
    const Fold fold = program.fold(fold_start.read());
    setup.clear();
    for (size_t row = 0; row < fold_used_rows(&fold); row++) {
        const size_t group = fold.first_group + row / fold.rows;
        setup.push_back({tap_at(shape, fold.first_row + row % fold.rows),
                         group * (shape->in_c / shape->groups)});
    }
    next_vector = 0;
}

// Unused rows get valid zeros, so that their PEs pass the sums on in step.
Lane InputFeeder::read(size_t array, size_t row) {
    Window window = skew[row].window;
    window.image += array * program.mapping().images;
    if (!skew[row].tag.valid || window.image >= program.step().batch) {
        return {};
    }
    if (row >= setup.size()) {
        return {0, true};
    }
    const int64_t address =
        input_address(program.shape(), window, setup[row].tap, setup[row].group_channel);
    monitor.access(OPERAND_INPUT, array, row, address);
    return {address == NO_ADDRESS ? 0 : program.job.input[address], true};
}

void InputFeeder::tick() {
    if (!beat.read()) {
        return;
    }
    const Mapping &mapping = program.mapping();
    std::move_backward(skew.begin(), skew.end() - 1, skew.end());
    skew[0] = Stage();
    if (next_vector < mapping.vectors) {
        skew[0] = {{next_vector, true, next_vector + 1 == mapping.vectors},
                   window_at(program.shape(), next_vector)};
        next_vector++;
    }
    entered.write(skew[0].tag.valid);

    Edge &edge = left->drive();
    for (size_t array = 0; array < mapping.arrays; array++) {
        for (size_t row = 0; row < mapping.rows; row++) {
            edge.lanes[array * mapping.rows + row] = read(array, row);
        }
    }
    edge.tag = skew.back().tag;
}

} // namespace chip
