#include "sim/base/json_file.h"

#include "sim/base/text_file.h"

json_t *json_file_read(const char *path, const char *what, size_t max_bytes, size_t flags,
                       Error *error) {
    Arena arena = {0};
    const char *text = text_file_read(&arena, path, what, max_bytes, error);
    json_error_t cause;
    json_t *root = text ? json_loads(text, flags | JSON_REJECT_DUPLICATES, &cause) : NULL;
    if (text && !root) {
        error_set(error, ERROR_BAD_INPUT,
                  "%s:%d:%d: not valid JSON (%s); mend it, or have blinksim write the %s again",
                  path, cause.line, cause.column, cause.text, what);
    }
    arena_free(&arena);
    return root;
}
