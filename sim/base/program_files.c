#include "sim/base/program_files.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool program_file_find(char found[PATH_MAX], const char *installed_folder, const char *name) {
    const char *const places[] = {installed_folder, ".", ".."};
    char program[PATH_MAX] = "", candidate[PATH_MAX];
    const char *slash = realpath("/proc/self/exe", program) ? strrchr(program, '/') : NULL;
    for (size_t i = 0; slash && i < sizeof places / sizeof *places; i++) {
        const int length = snprintf(candidate, sizeof candidate, "%.*s/%s/%s",
                                    (int)(slash - program), program, places[i], name);
        if (length < PATH_MAX && realpath(candidate, found)) {
            return true;
        }
    }
    return false;
}
