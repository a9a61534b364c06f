// Files that come with the program, found from its own place.
#ifndef SIM_BASE_PROGRAM_FILES_H
#define SIM_BASE_PROGRAM_FILES_H

#include <limits.h>
#include <stdbool.h>

// Looks for `name` in an installation, where `installed_folder` leads from the program's folder,
// then in a build tree, for the program and for its tests.
bool program_file_find(char found[PATH_MAX], const char *installed_folder, const char *name);

#endif
