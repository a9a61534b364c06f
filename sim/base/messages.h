// What the program tells a person on stderr while it works.
#ifndef SIM_BASE_MESSAGES_H
#define SIM_BASE_MESSAGES_H

#include <stddef.h>

// Prints "warning: ...".
void warn_user(const char *format, ...) __attribute__((format(printf, 1, 2)));
// Prints "error: ...".
void show_error(const char *message);

// A bar with the time left. It shows only on a terminal, and only once the work proves long.
typedef struct {
    const char *label;
    size_t total, done;
    double started, drawn;
} Progress;

Progress progress_start(const char *label, size_t total);
void progress_advance(Progress *progress, size_t steps); // from any thread
void progress_finish(Progress *progress);

#endif
