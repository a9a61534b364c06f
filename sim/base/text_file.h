// The one place where users' text files are decoded.
#ifndef SIM_BASE_TEXT_FILE_H
#define SIM_BASE_TEXT_FILE_H

#include "sim/base/arena.h"
#include "sim/base/text.h"

// The whole file as NUL-terminated UTF-8 with "\n" line ends, whatever its BOM, encoding and line
// ends were. `what` names the kind of file in messages.
char *text_file_read(Arena *arena, const char *path, const char *what, size_t max_bytes,
                     Error *error);

#endif
