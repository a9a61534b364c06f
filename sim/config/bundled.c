#include "sim/config/bundled.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const char *bundled_config_path(Arena *arena, Error *error) {
    // From the program's folder: an installation, a build tree, and a test within a build tree.
    static const char *const places[] = {BLINKSIM_INSTALLED_SHARE, ".", ".."};
    char program[PATH_MAX] = "", found[PATH_MAX];
    const char *slash = realpath("/proc/self/exe", program) ? strrchr(program, '/') : NULL;
    for (size_t i = 0; slash && i < sizeof places / sizeof *places; i++) {
        const char *candidate = arena_format(arena, error, "%.*s/%s/configs/default.ini",
                                             (int)(slash - program), program, places[i]);
        if (!candidate) {
            return NULL;
        }
        if (realpath(candidate, found)) {
            return arena_format(arena, error, "%s", found);
        }
    }
    (void)BAD_INPUT(error,
                    "the config names no network, and the bundled configs/default.ini is not near "
                    "%s; set workload.model, or install with `cmake --install`",
                    program);
    return NULL;
}
