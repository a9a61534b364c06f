// All keys' rows as one table.
#ifndef SIM_CONFIG_KEY_TABLE_H
#define SIM_CONFIG_KEY_TABLE_H

#include "sim/config/key.h"

#include <stdbool.h>

size_t key_count(void);
const ConfigKey *key_at(size_t index);
size_t key_index(const char *name); // in any letter case; key_count() if there is none

// What the user most likely meant by a name that is no key.
const ConfigKey *key_nearest(const char *name);

size_t key_section_length(const ConfigKey *key);
const char *key_short_name(const ConfigKey *key); // without the section

// The index after `index` when each section's keys stand together. Start at 0; ends at key_count().
size_t key_next_by_section(size_t index);
bool key_same_section(const ConfigKey *a, const ConfigKey *b);

#endif
