// A row for each transfer on the DRAM channel.
#include "traces/format.h"

#include <inttypes.h>

static void write_header(const TraceWriter *writer) {
    stream_text(writer->streams[0], "cycle,cycles,layer,operand,direction,address,bytes\n");
}

static void write_transfer(const TraceWriter *writer, const Event *event) {
    if (event->kind != EVENT_TRANSFER || !trace_shows(writer, event)) {
        return;
    }
    const Transfer *transfer = &event->transfer;
    stream_format(writer->streams[0], "%" PRIu64 ",%" PRIu64 ",%zu,%s,%s,%" PRIu64 ",%" PRIu64 "\n",
                  event->cycle, event->cycles, writer->step->placed.layer,
                  operand_names[transfer->operand], direction_names[transfer->direction],
                  transfer->address, transfer->bytes);
}

const TraceFormat dram_format = {
    .files = {"dram.csv"},
    .begin = write_header,
    .on_event = write_transfer,
};
