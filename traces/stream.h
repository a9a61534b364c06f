// Buffered text on its way to a file, plain or gzipped.
#ifndef TRACES_STREAM_H
#define TRACES_STREAM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

typedef struct TraceStream TraceStream;

// NULL when memory is out. The file stays the caller's.
TraceStream *stream_open(FILE *file, bool gzip);

// Writes what is left and frees the stream. Returns the errno of its first failure, or 0.
int stream_close(TraceStream *stream);

// After a failure a stream drops all that it is given, so writers need not check.
bool stream_failed(const TraceStream *stream);

void stream_text(TraceStream *stream, const char *text);

// For short pieces: at most STREAM_PIECE - 1 characters.
enum { STREAM_PIECE = 1024 };
void stream_format(TraceStream *stream, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

// For writers in a hurry: room for STREAM_PIECE characters, and where they ended.
char *stream_room(TraceStream *stream);
void stream_advance(TraceStream *stream, const char *end);

#endif
