#include "models/systemc/dma.hpp"

#include <algorithm>

namespace chip {

Dma::Dma(const sc_module_name &name, const Program &shared_program, Monitor &shared_monitor)
    : Block(name, shared_program, shared_monitor) {
    ON_EVENT(clock.neg(), tick);
}

void Dma::reset() {
    rate = dram_rate(&program.machine().memory);
    start(TransferList(), false);
}

void Dma::start(const TransferList &transfers, bool for_layer) {
    list = transfers;
    current = 0;
    counted = for_layer;
    moving = false;
    latency_left = program.machine().memory.dram_latency;
    settle();
}

void Dma::retire(const Transfer &transfer) {
    if (counted) {
        traffic_count(&monitor.timing, &transfer, {began_in_layer, monitor.timing.cycles});
    }
    if (monitor.probe()) {
        probe_transfer(monitor.probe(), &transfer, {began, monitor.now()});
    }
    moving = false;
}

bool Dma::settle() {
    for (; current < list.count; current++) {
        const Transfer &transfer = list.items[current];
        if (transfer.direction == TRANSFER_READ && latency_left > 0) {
            return true;
        }
        if (!moving) {
            const bool takes_time = rate != 0 && transfer.direction != TRANSFER_PRELOAD;
            left_to_move = takes_time ? __uint128_t(transfer.bytes) * DRAM_RATE_UNIT : 0;
            began = monitor.now();
            began_in_layer = monitor.timing.cycles;
            moving = true;
        }
        if (left_to_move > 0) {
            return true;
        }
        retire(transfer);
    }
    return false;
}

void Dma::tick() {
    if (!enable.read()) {
        return;
    }
    latency_left = count_excess(latency_left, 1);
    if (moving) {
        left_to_move -= std::min<__uint128_t>(left_to_move, rate);
        monitor.signals.dram_busy = true;
    }
}

} // namespace chip
