#include "sim/config/ini_file.h"

#include "sim/base/text_file.h"

#include <ctype.h>
#include <ini.h>
#include <string.h>

enum { MAX_BYTES = 1 << 20, MAX_LINE_BYTES = 1 << 16, MAX_ENTRIES = 1000 };

typedef struct {
    IniFile *file;
    Arena *arena;
    Error *error;
    char *unread;
    size_t line;
    bool failed;
} Parser;

static bool is_blank_or_comment(const char *text) {
    text += text_leading_space(text);
    return !*text || *text == ';' || *text == '#';
}

// What inih would cut off or pass over in silence.
static bool check_line(const char *line, Error *error) {
    if (strlen(line) > MAX_LINE_BYTES) {
        return BAD_INPUT(error, "this line is longer than the limit of %d bytes", MAX_LINE_BYTES);
    }
    const char *bracket = *line == '[' ? strchr(line, ']') : NULL;
    if (bracket && !is_blank_or_comment(bracket + 1)) {
        return BAD_INPUT(error, "'%.40s' follows the section's name; give it a line of its own",
                         bracket + 1);
    }
    return true;
}

// Feeds inih as fgets() would, counting lines, which inih does not tell its handler.
static char *next_line(char *buffer, int size, void *context) {
    Parser *parser = context;
    char *line = parser->unread;
    if (!*line || parser->failed) {
        return NULL;
    }
    parser->unread += strcspn(line, "\n");
    if (*parser->unread) {
        *parser->unread++ = '\0';
    }
    parser->line++;
    line = is_blank_or_comment(line) ? "" : text_trim(line);
    parser->failed = !check_line(line, parser->error);
    snprintf(buffer, (size_t)size, "%s\n", line);
    return parser->failed ? NULL : buffer;
}

// In place. inih's own inline comments are off, as they would start inside quotes too.
static char *bare_value(char *value, Error *error) {
    static const char *const quotes[][2] = {
        {"\"", "\""}, {"'", "'"}, {"\u201c", "\u201d"}, {"\u2018", "\u2019"}};
    value = text_trim(value);
    for (size_t i = 0; i < sizeof quotes / sizeof *quotes; i++) {
        const size_t size = strlen(quotes[i][0]);
        if (strncmp(value, quotes[i][0], size) != 0) {
            continue;
        }
        char *closing = strstr(value + size, quotes[i][1]);
        if (!closing || !is_blank_or_comment(closing + size)) {
            (void)BAD_INPUT(error, "%.80s: quotes must enclose the whole value", value);
            return NULL;
        }
        *closing = '\0';
        return value + size;
    }
    char *end = value;
    while (*end && !((end == value || text_leading_space(end)) && is_blank_or_comment(end))) {
        end += text_leading_space(end) + 1;
    }
    *end = '\0';
    return value;
}

static const char *plain_name(const Parser *parser, const char *name) {
    char *copy = arena_format(parser->arena, parser->error, "%s", name);
    for (char *at = copy; at && *at; at++) {
        *at = (char)tolower((unsigned char)*at);
    }
    return copy ? text_trim(copy) : NULL;
}

static bool add_entry(IniFile *file, IniEntry entry, Error *error) {
    for (size_t i = 0; i < file->count; i++) {
        const IniEntry *earlier = &file->entries[i];
        if (strcmp(earlier->section, entry.section) == 0 &&
            strcmp(earlier->name, entry.name) == 0 && strcmp(earlier->value, entry.value) != 0) {
            return BAD_INPUT(error, "%.60s.%.60s is set twice, also at %s; remove one",
                             entry.section, entry.name, earlier->origin);
        }
    }
    if (file->count == MAX_ENTRIES) {
        return BAD_INPUT(error, "this config has more than the limit of %d keys", MAX_ENTRIES);
    }
    file->entries[file->count++] = entry;
    return true;
}

static int on_entry(void *context, const char *section, const char *name, const char *value) {
    Parser *parser = context;
    char *copy = arena_format(parser->arena, parser->error, "%s", value);
    const IniEntry entry = {
        .section = plain_name(parser, section),
        .name = plain_name(parser, name),
        .value = copy ? bare_value(copy, parser->error) : NULL,
        .origin =
            arena_format(parser->arena, parser->error, "%s:%zu", parser->file->path, parser->line),
    };
    parser->failed = !entry.section || !entry.name || !entry.value || !entry.origin ||
                     !add_entry(parser->file, entry, parser->error);
    return !parser->failed;
}

bool ini_file_read(IniFile *file, Arena *arena, const char *path, Error *error) {
    *file = (IniFile){.path = path, .entries = ARENA_NEW(arena, IniEntry, MAX_ENTRIES, error)};
    Parser parser = {.file = file, .arena = arena, .error = error};
    parser.unread = file->entries ? text_file_read(arena, path, "config", MAX_BYTES, error) : NULL;
    if (!parser.unread) {
        return false;
    }
    // Debian's build of inih takes these at run time.
    ini_max_line = MAX_LINE_BYTES + 3;
    ini_allow_multiline = false;
    ini_allow_inline_comments = false;
    ini_stop_on_first_error = true;
    const bool understood = ini_parse_stream(next_line, &parser, on_entry, &parser) == 0;
    if (!understood && !parser.failed) {
        (void)BAD_INPUT(error, "expected '[section]', 'key = value' or a comment after ';'");
    }
    if (!understood || parser.failed) {
        error_locate(error, "%s:%zu", path, parser.line);
        return false;
    }
    return true;
}

bool ini_file_has_section(const IniFile *file, const char *section) {
    for (size_t i = 0; i < file->count; i++) {
        if (strcmp(file->entries[i].section, section) == 0) {
            return true;
        }
    }
    return false;
}
