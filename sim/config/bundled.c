#include "sim/config/bundled.h"

#include "sim/base/program_files.h"

const char *bundled_config_path(Arena *arena, Error *error) {
    char found[PATH_MAX];
    if (program_file_find(found, BLINKSIM_INSTALLED_SHARE, "configs/default.ini")) {
        return arena_format(arena, error, "%s", found);
    }
    (void)BAD_INPUT(error, "the config names no network, and the bundled configs/default.ini is "
                           "not near the program; set workload.model, or install with "
                           "`cmake --install`");
    return NULL;
}
