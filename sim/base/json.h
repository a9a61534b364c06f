// What the program adds to Jansson.
#ifndef SIM_BASE_JSON_H
#define SIM_BASE_JSON_H

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

// For users' text: json_string() and json_pack("s") fail on bytes that are not UTF-8. NULL is null.
json_t *json_text(const char *text);

json_t *json_count(uint64_t count);

// JSON has no infinity or NaN: they become null.
json_t *json_measured(double value);

// Indented, with a final line end. Reals read back as the same doubles.
bool json_write(FILE *stream, const json_t *json);

#endif
