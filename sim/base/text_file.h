// The one place where users' text files are decoded.
#ifndef SIM_BASE_TEXT_FILE_H
#define SIM_BASE_TEXT_FILE_H

#include "sim/base/arena.h"

#include <stdint.h>

// The whole file as NUL-terminated UTF-8 with "\n" line ends, whatever its BOM, encoding and line
// ends were. `what` names the kind of file in messages.
char *text_file_read(Arena *arena, const char *path, const char *what, size_t max_bytes,
                     Error *error);

// Strict: the whole text must be the number.
bool text_to_count(uint64_t *value, const char *text);
bool text_to_real(double *value, const char *text);

#endif
