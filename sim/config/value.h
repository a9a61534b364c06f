// A key's value, from text and to JSON.
#ifndef SIM_CONFIG_VALUE_H
#define SIM_CONFIG_VALUE_H

#include "sim/base/arena.h"
#include "sim/config/key.h"

#include <jansson.h>

typedef struct {
    char text[256];
} ValueDescription;

// What the key takes, as in "a whole number from 1 to 8".
ValueDescription value_describe(const ConfigKey *key);

// `field` has the C type that the key's row names. A relative path gets `folder` before it, which
// is empty or ends in a slash.
bool value_parse(void *field, const ConfigKey *key, const char *text, const char *folder,
                 Arena *arena, Error *error);

json_t *value_to_json(const void *field, const ConfigKey *key);

#endif
