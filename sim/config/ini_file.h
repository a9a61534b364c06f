// The entries of an INI file, as editors save it.
#ifndef SIM_CONFIG_INI_FILE_H
#define SIM_CONFIG_INI_FILE_H

#include "sim/base/arena.h"

typedef struct {
    const char *section, *name; // in lower case; the section is "" before the first heading
    const char *value;          // trimmed, without its quotes and comment
    const char *origin;         // "PATH:LINE"
} IniEntry;

typedef struct {
    const char *path;
    IniEntry *entries;
    size_t count;
} IniFile;

// Refuses a name that stands twice in a section with different values.
bool ini_file_read(IniFile *file, Arena *arena, const char *path, Error *error);

bool ini_file_has_section(const IniFile *file, const char *section);

#endif
