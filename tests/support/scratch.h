// A folder for a test's files.
#ifndef TESTS_SUPPORT_SCRATCH_H
#define TESTS_SUPPORT_SCRATCH_H

// cmocka's set-up and tear-down: between them, the working directory is a new, empty folder.
int scratch_enter(void **state);
int scratch_leave(void **state);

// Returns `path`.
const char *scratch_write(const char *path, const char *text);

#endif
