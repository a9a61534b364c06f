// SCALE-Sim's SRAM traces: a row for each cycle of a layer, and an address or -1 for each lane.
#include "traces/format.h"

#include <string.h>

enum { MAX_DIGITS = 20, LANES_A_PIECE = STREAM_PIECE / (MAX_DIGITS + 1) };

static char *put_number(char *text, uint64_t number) {
    char digits[2 * MAX_DIGITS] = {0};
    char *first = digits + MAX_DIGITS;
    do {
        *--first = (char)('0' + number % 10);
        number /= 10;
    } while (number != 0);
    memcpy(text, first, MAX_DIGITS); // a fixed size is quicker, and the room is there
    return text + (digits + MAX_DIGITS - first);
}

static void write_row(TraceStream *stream, uint64_t cycle, const Port *port, uint64_t offset) {
    stream_advance(stream, put_number(stream_room(stream), cycle));
    for (size_t lane = 0; lane < port->width;) {
        char *text = stream_room(stream);
        for (const size_t end = min_size(lane + LANES_A_PIECE, port->width); lane < end; lane++) {
            if (port->lanes[lane] == NO_ADDRESS) {
                memcpy(text, ",-1", sizeof ",-1");
                text += strlen(",-1");
            } else {
                *text = ',';
                text = put_number(text + 1, offset + (uint64_t)port->lanes[lane]);
            }
        }
        stream_advance(stream, text);
    }
    stream_text(stream, "\n");
}

static void write_ports(const TraceWriter *writer, uint64_t cycle,
                        const Port ports[OPERAND_COUNT]) {
    for (Operand operand = 0; operand < OPERAND_COUNT; operand++) {
        // SCALE-Sim stamps a read with the cycle after its request.
        const uint64_t stamp = cycle - writer->step->placed.start + (operand != OPERAND_OUTPUT);
        write_row(writer->streams[operand], stamp, &ports[operand],
                  writer->setup->offsets[operand]);
    }
}

const TraceFormat sram_format = {
    .files = {"IFMAP_SRAM_TRACE.csv", "FILTER_SRAM_TRACE.csv", "OFMAP_SRAM_TRACE.csv"},
    .for_each_layer = true,
    .on_ports = write_ports,
};
