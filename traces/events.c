// A row for each event but DRAM transfers, which have a file of their own.
#include "traces/format.h"

#include <inttypes.h>
#include <math.h>

static void write_header(const TraceWriter *writer) {
    stream_text(writer->streams[0], "cycle,event,layer,name,cycles,fold,index,bit,bank,row,column,"
                                    "kind,stored,read,score,threshold\n");
}

static void write_fault(TraceStream *stream, const Event *event) {
    if (event->kind != EVENT_FAULTY_READ) {
        stream_text(stream, ",,,,,,,,");
        return;
    }
    const FaultyRead *fault = &event->fault;
    stream_format(stream, ",%" PRIu64 ",%zu,%zu,%zu,%zu,%s,%d,%d", fault->index, fault->cell.plane,
                  fault->cell.bank, fault->cell.row, fault->cell.column,
                  fault_kind_names[fault->kind], fault->stored, fault->read);
}

static void write_real(TraceStream *stream, double value, bool applies) {
    stream_text(stream, ",");
    if (applies && !isnan(value)) {
        stream_format(stream, "%.9g", value);
    }
}

static void write_event(const TraceWriter *writer, const Event *event) {
    if (event->kind == EVENT_TRANSFER || !trace_shows(writer, event)) {
        return;
    }
    TraceStream *stream = writer->streams[0];
    stream_format(stream, "%" PRIu64 ",%s,%zu,", event->cycle, event_names[event->kind],
                  writer->step->placed.layer);
    stream_text(stream, writer->step->csv_name);
    stream_format(stream, ",%" PRIu64 ",", event->cycles);
    if (event->fold != NO_FOLD) {
        stream_format(stream, "%" PRIu64, event->fold);
    }
    write_fault(stream, event);
    write_real(stream, event->score, event_has_score(event));
    write_real(stream, event->threshold, event_has_score(event));
    stream_text(stream, "\n");
}

const TraceFormat events_format = {
    .files = {"events.csv"},
    .begin = write_header,
    .on_event = write_event,
};
