// The BLINK unit: accumulates beside the array, then merges, scores, compares and recalibrates.
#ifndef MODELS_SYSTEMC_BLINK_UNIT_HPP
#define MODELS_SYSTEMC_BLINK_UNIT_HPP

#include "models/systemc/block.hpp"

namespace chip {

struct UnitControl : virtual sc_core::sc_interface {
    // Shared statistics have fallen behind the array.
    virtual bool behind() const = 0;
    // After the last output; a lone checkpoint first streams its input.
    virtual void start_verdict() = 0;
    // At the start of a cycle: leaves the states whose ops are done. Idle means that all are.
    virtual UnitState settle() = 0;
};

class BlinkUnit final : public Block, public UnitControl {
  public:
    sc_in<bool> clock, enable; // the cycle is the unit's alone
    sc_in<uint64_t> fold_start;
    BusIn<Drain> outputs;

    SC_HAS_PROCESS(BlinkUnit);
    BlinkUnit(const sc_module_name &name, const Program &, Monitor &);
    void reset() override;
    bool behind() const override;
    void start_verdict() override;
    UnitState settle() override;

  private:
    void start_fold();
    void accumulate();
    void tick();
    void enter(UnitState next, uint64_t ops);
    void leave_state();
    void compare();
    float *image_sums(size_t image);
    bool shared() const;

    UnitState state = UNIT_IDLE;
    int64_t width = 0;
    int64_t ops_left = 0; // below 0: ops already spent on the next vector's first columns
    int64_t vector_ops = 0;
    size_t images_per_array = 0;
    std::vector<BlinkAccumulator> accumulators; // [arrays][cols]
    std::vector<float> sums;                    // [images][BLINK_SUM_ROWS][channels]
    uint64_t entered = 0;                       // the state
    Range scoring{};
    Decision decision{};
};

} // namespace chip

#endif
