// JSON files that a user hands in.
#ifndef SIM_BASE_JSON_FILE_H
#define SIM_BASE_JSON_FILE_H

#include "sim/base/error.h"

#include <jansson.h>

// In any encoding that text_file_read takes. A key may not appear twice. `flags` are Jansson's.
json_t *json_file_read(const char *path, const char *what, size_t max_bytes, size_t flags,
                       Error *error);

#endif
