#include "sim/base/json.h"

#include "sim/base/text.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

json_t *json_text(const char *text) {
    if (!text) {
        return json_null();
    }
    char *repaired = strdup(text);
    if (repaired) {
        text_repair(repaired);
    }
    json_t *json = json_string(repaired);
    free(repaired);
    return json;
}

json_t *json_count(uint64_t count) {
    return json_integer((json_int_t)count);
}

json_t *json_measured(double value) {
    return isfinite(value) ? json_real(value) : json_null();
}

// Jansson 2.14 prints 17 digits, which makes 0.005 into 0.0050000000000000001. Returns the end.
static const char *write_number(FILE *stream, const char *text) {
    char *end = NULL;
    const double value = strtod(text, &end);
    const size_t length = (size_t)(end - text);
    if (strspn(text, "-0123456789") < length) {
        char shorter[REAL_TEXT_SIZE];
        fputs(text_with_point(shorter, value), stream);
    } else {
        fwrite(text, 1, length, stream);
    }
    return end;
}

bool json_write(FILE *stream, const json_t *json) {
    char *text = json_dumps(json, JSON_INDENT(2));
    if (!text) {
        return false;
    }
    bool in_string = false;
    for (const char *at = text; *at;) {
        if (!in_string && isdigit((unsigned char)*at)) {
            at = write_number(stream, at);
            continue;
        }
        in_string ^= *at == '"';
        if (*at == '\\') {
            fputc(*at++, stream);
        }
        fputc(*at++, stream);
    }
    free(text);
    return fputc('\n', stream) != EOF && !ferror(stream);
}
