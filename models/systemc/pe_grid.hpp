// The PEs. In each beat every input moves one PE to the right and every partial sum one PE down.
// One process clocks them all: a process for each PE would spend its time in the scheduler.
#ifndef MODELS_SYSTEMC_PE_GRID_HPP
#define MODELS_SYSTEMC_PE_GRID_HPP

#include "models/systemc/block.hpp"

namespace chip {

struct Pe {
    float input = 0, psum = 0;
};

class PeGrid final : public Block {
  public:
    sc_in<uint64_t> fold_start; // the loaded weights take over
    BusIn<WeightRow> top;
    BusIn<Edge> left;
    BusOut<Edge> bottom;

    SC_HAS_PROCESS(PeGrid);
    PeGrid(const sc_module_name &name, const Program &, Monitor &);
    void reset() override;

  private:
    void shift_weights();
    void start_fold();
    void beat();
    void clock_row(size_t array, size_t row, Lane entering);
    void show_pes(const std::vector<Weight> &shown, bool computes);

    size_t rows = 0, cols = 0;
    size_t live_cols = 0;                // those beyond hold no weight, and are not clocked
    std::vector<Weight> weights, shadow; // [rows][cols]
    std::vector<Pe> pes;                 // [arrays][rows][cols]
    std::vector<Range> busy;             // [arrays][rows]: the run of PEs whose valid bit is set
};

} // namespace chip

#endif
