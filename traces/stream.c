#include "traces/stream.h"

#include "models/sizes.h"

#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

enum { BUFFER_SIZE = 1 << 17, GZIP_WINDOW = MAX_WBITS + 16, GZIP_MEMORY_LEVEL = 8 };

struct TraceStream {
    FILE *file;
    int failure;
    bool gzip;
    z_stream deflater;
    size_t used;
    char text[BUFFER_SIZE];
    unsigned char packed[BUFFER_SIZE];
};

TraceStream *stream_open(FILE *file, bool gzip) {
    TraceStream *stream = calloc(1, sizeof *stream);
    if (!stream) {
        return NULL;
    }
    stream->file = file;
    stream->gzip = gzip;
    if (gzip && deflateInit2(&stream->deflater, Z_BEST_SPEED, Z_DEFLATED, GZIP_WINDOW,
                             GZIP_MEMORY_LEVEL, Z_DEFAULT_STRATEGY) != Z_OK) {
        free(stream);
        return NULL;
    }
    return stream;
}

static void write_bytes(TraceStream *stream, const void *bytes, size_t count) {
    errno = 0;
    if (!stream->failure && fwrite(bytes, 1, count, stream->file) != count) {
        stream->failure = errno ? errno : EIO;
    }
}

static void empty_buffer(TraceStream *stream, int flush) {
    z_stream *deflater = &stream->deflater;
    if (stream->gzip) {
        deflater->next_in = (unsigned char *)stream->text;
        deflater->avail_in = (unsigned)stream->used;
        do {
            deflater->next_out = stream->packed;
            deflater->avail_out = BUFFER_SIZE;
            deflate(deflater, flush);
            write_bytes(stream, stream->packed, BUFFER_SIZE - deflater->avail_out);
        } while (deflater->avail_out == 0);
    } else {
        write_bytes(stream, stream->text, stream->used);
    }
    stream->used = 0;
}

int stream_close(TraceStream *stream) {
    empty_buffer(stream, Z_FINISH);
    if (stream->gzip) {
        deflateEnd(&stream->deflater);
    }
    const int failure = stream->failure;
    free(stream);
    return failure;
}

bool stream_failed(const TraceStream *stream) {
    return stream->failure != 0;
}

char *stream_room(TraceStream *stream) {
    if (stream->used + STREAM_PIECE > BUFFER_SIZE) {
        empty_buffer(stream, Z_NO_FLUSH);
    }
    return stream->text + stream->used;
}

void stream_advance(TraceStream *stream, const char *end) {
    stream->used = (size_t)(end - stream->text);
}

void stream_text(TraceStream *stream, const char *text) {
    for (size_t left = strlen(text); left > 0;) {
        const size_t piece = min_size(left, STREAM_PIECE);
        memcpy(stream_room(stream), text, piece);
        stream->used += piece;
        text += piece;
        left -= piece;
    }
}

void stream_format(TraceStream *stream, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const int length = vsnprintf(stream_room(stream), STREAM_PIECE, format, arguments);
    va_end(arguments);
    stream->used += min_size((size_t)length, STREAM_PIECE - 1);
}
