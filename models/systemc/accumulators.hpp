// Below each column: adds the folds' sums in the output buffer, and scales the finished ones.
#ifndef MODELS_SYSTEMC_ACCUMULATORS_HPP
#define MODELS_SYSTEMC_ACCUMULATORS_HPP

#include "models/systemc/block.hpp"

namespace chip {

class Accumulators final : public Block {
  public:
    sc_in<uint64_t> fold_start;
    sc_out<bool> drained; // in the last beat, the fold's last tag passed the last column
    BusIn<Edge> sums;
    BusOut<Drain> outputs;

    SC_HAS_PROCESS(Accumulators);
    Accumulators(const sc_module_name &name, const Program &, Monitor &);
    void reset() override;

  private:
    void start_fold();
    void beat();
    void accumulate(Drain &drain, size_t array, size_t col, float psum);

    Fold fold{};
    size_t first_channel = 0;
    std::vector<Tag> tags; // [cols]
};

} // namespace chip

#endif
