// What runs between the modules.
#ifndef MODELS_SYSTEMC_WIRES_HPP
#define MODELS_SYSTEMC_WIRES_HPP

#include <systemc>

#include <cstdint>
#include <vector>

namespace chip {

template <typename Word> struct BusSource : virtual sc_core::sc_interface {
    virtual Word &drive() = 0;
};

template <typename Word> struct BusSink : virtual sc_core::sc_interface {
    virtual const Word &read() const = 0;
};

// A wide bus with a strobe. Unlike a signal, it is never copied or compared, and it wakes its
// reader whenever it is driven. So a module that gets no data is not clocked.
template <typename Word>
class Bus final : public sc_core::sc_prim_channel, public BusSource<Word>, public BusSink<Word> {
  public:
    explicit Bus(const char *name) : sc_core::sc_prim_channel(name) {
    }
    void reset(const Word &word) {
        current = next = word;
    }
    // The driver sets the whole word: it holds an old value.
    Word &drive() override {
        request_update();
        return next;
    }
    const Word &read() const override {
        return current;
    }
    const sc_core::sc_event &default_event() const override {
        return strobe;
    }

  private:
    void update() override {
        std::swap(current, next);
        strobe.notify(sc_core::SC_ZERO_TIME);
    }

    Word current, next;
    sc_core::sc_event strobe;
};

template <typename Word> using BusOut = sc_core::sc_port<BusSource<Word>>;
template <typename Word> using BusIn = sc_core::sc_port<BusSink<Word>>;

struct Weight {
    float value = 0;
    bool used = false;
};

struct Lane {
    float value = 0;
    bool valid = false;
};

// A vector's number. It travels down the left edge beside the inputs, then along the bottom edge,
// where it addresses the sums.
struct Tag {
    uint64_t vector = 0;
    bool valid = false, last = false;
};

using WeightRow = std::vector<Weight>; // [cols]; all arrays get the same

// One edge of all arrays: [arrays][rows] at the left, [arrays][cols] at the bottom.
struct Edge {
    std::vector<Lane> lanes;
    Tag tag; // at the bottom left corner
};

struct Activation {
    size_t lane, image, channel;
    float value;
};

struct Drain {
    std::vector<Activation> activations;
    bool vector_finished = false; // its tag has passed the last column
};

} // namespace chip

#endif
