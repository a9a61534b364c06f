// Waveforms. SystemC's own writer knows no window or gzip, and does not report a full disk.
#include "traces/format.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>

enum { TICKS_A_CYCLE = 10, REAL = 0, FIRST_ID = '!', ID_CHARACTERS = '~' - '!' + 1 };

typedef struct {
    const char *scope; // where a new one begins
    const char *name;
    unsigned bits; // or REAL
} Signal;

// The values in write_cycle follow this order.
static const Signal chip_signals[] = {
    {"controller", "clock", 1}, {NULL, "layer", 32},     {NULL, "fold", 64},
    {NULL, "cause", 4},         {NULL, "dram_busy", 1},  {"banks", "reads", 32},
    {NULL, "bank", 32},         {NULL, "row", 32},       {NULL, "column", 32},
    {NULL, "data", 8},          {NULL, "wrong_bits", 8}, {"blink", "state", 3},
    {NULL, "activations", 32},  {NULL, "score", REAL},   {NULL, "flagged", 1},
    {NULL, "alarm", 1},         {NULL, "abort", 1},
};
static const Signal pe_signals[] = {
    {NULL, "busy", 1}, {NULL, "weight", REAL}, {NULL, "input", REAL}, {NULL, "psum", REAL}};

enum {
    CHIP_SIGNALS = sizeof chip_signals / sizeof *chip_signals,
    PE_SIGNALS = sizeof pe_signals / sizeof *pe_signals,
};

typedef struct {
    bool started;
    uint64_t time;
    UnitSignals verdict; // the last one; alarm and abort stay up
    uint64_t values[CHIP_SIGNALS + PE_SIGNALS * MAX_WATCHED_PES];
} Waves;

// Two characters, of which the first is never `$` or `#`.
static void write_id(TraceStream *stream, size_t index) {
    stream_format(stream, "%c%c", (int)('A' + index / ID_CHARACTERS),
                  (int)(FIRST_ID + index % ID_CHARACTERS));
}

static void declare(TraceStream *stream, const Signal *signal, size_t index) {
    stream_format(stream, "$var %s %u ", signal->bits == REAL ? "real" : "wire",
                  signal->bits == REAL ? 64 : signal->bits);
    write_id(stream, index);
    stream_format(stream, " %s $end\n", signal->name);
}

// Percent-encoded, so that no name can end the comment.
static void write_layer_names(TraceStream *stream, const TraceSetup *setup) {
    stream_text(stream, "$comment\n");
    for (size_t i = 0, layer = 0; i < setup->step_count; i++) {
        if (setup->steps[i].has_layer) {
            stream_format(stream, "layer %zu ", layer++);
            for (const unsigned char *c = (const unsigned char *)setup->steps[i].name; *c; c++) {
                stream_format(stream, isalnum(*c) || strchr("/._-", *c) ? "%c" : "%%%02X", *c);
            }
            stream_text(stream, "\n");
        }
    }
    stream_text(stream, "$end\n");
}

static void write_header(const TraceWriter *writer) {
    TraceStream *stream = writer->streams[0];
    stream_format(stream, "$version blinksim-waves %d $end\n", TRACE_VERSION);
    write_layer_names(stream, writer->setup);
    stream_text(stream, "$timescale 100ps $end\n$scope module chip $end\n");
    size_t index = 0;
    for (; index < CHIP_SIGNALS; index++) {
        if (chip_signals[index].scope) {
            stream_format(stream, "%s$scope module %s $end\n", index ? "$upscope $end\n" : "",
                          chip_signals[index].scope);
        }
        declare(stream, &chip_signals[index], index);
    }
    for (size_t pe = 0; pe < writer->setup->pe_count; pe++) {
        stream_format(stream, "$upscope $end\n$scope module pe_%zu_%zu $end\n",
                      writer->setup->pes[pe].row, writer->setup->pes[pe].col);
        for (size_t i = 0; i < PE_SIGNALS; i++) {
            declare(stream, &pe_signals[i], index++);
        }
    }
    stream_text(stream, "$upscope $end\n$upscope $end\n$enddefinitions $end\n");
}

static uint64_t bits_of(double real) {
    uint64_t bits;
    memcpy(&bits, &real, sizeof bits);
    return bits;
}

static void write_value(TraceStream *stream, const Signal *signal, uint64_t value) {
    if (signal->bits == REAL) {
        double real;
        memcpy(&real, &value, sizeof real);
        stream_format(stream, "r%.9g ", real);
    } else if (signal->bits == 1) {
        stream_text(stream, value ? "1" : "0");
    } else {
        char *text = stream_room(stream);
        *text++ = 'b';
        for (int bit = 63 - __builtin_clzll(value | 1); bit >= 0; bit--) {
            *text++ = (char)('0' + (value >> bit & 1));
        }
        *text++ = ' ';
        stream_advance(stream, text);
    }
}

static void write_changes(const TraceWriter *writer, const Signal *signals, const uint64_t *values,
                          size_t first, size_t count) {
    Waves *waves = writer->state;
    for (size_t i = 0; i < count; i++) {
        if (!waves->started || waves->values[first + i] != values[i]) {
            waves->values[first + i] = values[i];
            write_value(writer->streams[0], &signals[i], values[i]);
            write_id(writer->streams[0], first + i);
            stream_text(writer->streams[0], "\n");
        }
    }
}

static void write_time(const TraceWriter *writer, uint64_t time) {
    Waves *waves = writer->state;
    if (!waves->started || time != waves->time) {
        stream_format(writer->streams[0], "#%" PRIu64 "\n", time);
    }
    waves->time = time;
}

static void keep_verdict(UnitSignals *kept, const UnitSignals *unit) {
    if (unit->decided) {
        kept->score = unit->score;
        kept->flagged = unit->flagged;
        kept->alarm |= unit->alarm;
        kept->abort |= unit->abort;
    }
}

static void write_cycle(const TraceWriter *writer, uint64_t cycle, const Waveform *now) {
    Waves *waves = writer->state;
    keep_verdict(&waves->verdict, &now->unit);
    const bool ticks = now->cause != CAUSE_COUNT;
    const BankSignals *banks = &now->banks;
    const UnitSignals *verdict = &waves->verdict;
    const uint64_t values[CHIP_SIGNALS] = {
        ticks,
        writer->step->placed.layer,
        now->fold,
        now->cause,
        now->dram_busy,
        banks->reads,
        banks->bank,
        banks->row,
        banks->column,
        banks->data,
        banks->wrong_bits,
        now->unit.state,
        now->unit.activations,
        bits_of(verdict->score),
        verdict->flagged,
        verdict->alarm,
        verdict->abort,
    };
    write_time(writer, cycle * TICKS_A_CYCLE);
    write_changes(writer, chip_signals, values, 0, CHIP_SIGNALS);
    for (size_t i = 0; i < writer->setup->pe_count; i++) {
        const PeSignals *pe = &now->pes[i];
        const uint64_t pe_values[PE_SIGNALS] = {pe->busy, bits_of(pe->weight), bits_of(pe->input),
                                                bits_of(pe->psum)};
        write_changes(writer, pe_signals, pe_values, CHIP_SIGNALS + i * PE_SIGNALS, PE_SIGNALS);
    }
    waves->started = true;
    if (ticks) {
        const uint64_t low = 0;
        write_time(writer, cycle * TICKS_A_CYCLE + TICKS_A_CYCLE / 2);
        write_changes(writer, chip_signals, &low, 0, 1);
    }
}

const TraceFormat vcd_format = {
    .files = {"waves.vcd"},
    .state_size = sizeof(Waves),
    .begin = write_header,
    .on_waveform = write_cycle,
};
