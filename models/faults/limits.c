// Which weights a fault model may touch.
#include "models/faults/model.h"

// The first range that reaches `index` or beyond, cut to start there at the earliest.
static bool range_from(IndexRange *range, Selection selection, size_t index, size_t count) {
    *range = (IndexRange){0, count - 1};
    if (selection.count > 0) {
        size_t i = 0;
        while (i < selection.count && selection.ranges[i].last < index) {
            i++;
        }
        if (i == selection.count) {
            return false;
        }
        *range = selection.ranges[i];
    }
    range->first = range->first > index ? range->first : index;
    range->last = range->last < count ? range->last : count - 1;
    return range->first < count;
}

bool selection_has(Selection selection, size_t index) {
    IndexRange range;
    return range_from(&range, selection, index, SIZE_MAX) && range.first == index;
}

static bool layer_span(Range *span, Selection layers, const WeightStore *store, uint64_t from) {
    IndexRange range;
    if (!range_from(&range, layers, weight_store_layer_of(store, from),
                    weight_store_layer_count(store))) {
        return false;
    }
    *span = (Range){weight_store_layer_start(store, range.first),
                    weight_store_layer_start(store, range.last + 1)};
    return true;
}

static bool bank_span(Range *span, Selection banks, const WeightStore *store, uint64_t from) {
    if (banks.count == 0) {
        *span = (Range){0, weight_store_size(store)};
        return true;
    }
    const uint64_t capacity = weight_store_capacity(store), size = weight_store_bank_size(store);
    const size_t count = weight_store_bank_count(store);
    uint64_t fill = from - from % capacity; // the address that lies in the first cell
    IndexRange range;
    if (!range_from(&range, banks, (from - fill) / size, count)) {
        fill += capacity;
        if (!range_from(&range, banks, 0, count)) {
            return false;
        }
    }
    const uint64_t end = range.last + 1 == count ? capacity : (range.last + 1) * size;
    *span = (Range){fill + range.first * size, fill + end};
    return true;
}

bool next_span(Range *span, Selection layers, Selection banks, const WeightStore *store,
               uint64_t from) {
    Range a, b;
    while (from < weight_store_size(store) && layer_span(&a, layers, store, from) &&
           bank_span(&b, banks, store, from)) {
        from = a.begin > from ? a.begin : from;
        from = b.begin > from ? b.begin : from;
        *span = (Range){from, a.end < b.end ? a.end : b.end};
        if (span->begin < span->end) {
            return true;
        }
    }
    return false;
}

static bool fits(Selection selection, size_t count) {
    return selection.count == 0 || selection.ranges[selection.count - 1].last < count;
}

LimitsCheck faults_check_limits(const FaultSpec *spec, const WeightStore *store) {
    if (!fits(spec->layers, weight_store_layer_count(store))) {
        return LIMITS_NO_SUCH_LAYER;
    }
    if (!fits(spec->banks, weight_store_bank_count(store))) {
        return LIMITS_NO_SUCH_BANK;
    }
    Range span;
    return spec->banks.count == 0 || next_span(&span, spec->layers, spec->banks, store, 0)
               ? LIMITS_OK
               : LIMITS_DISJOINT;
}
