#include "sim/cli/commands.h"
#include "sim/config/key_table.h"
#include "sim/config/value.h"

#include <string.h>

// The faults of configs/default.ini.
static const char *starter_value(const ConfigKey *key) {
    if (strcmp(key->name, "faults.model") == 0) {
        return "bitflip";
    }
    return strcmp(key->name, "faults.rate") == 0 ? "2%" : NULL;
}

bool command_init(const Invocation *invocation, Error *error) {
    (void)invocation;
    (void)error;
    puts("; A blinksim config. Save it and run it with `blinksim run FILE`.\n"
         "; As it stands, it runs the bundled ResNet-20 on Fashion-MNIST with bit flips.\n"
         "; For your own network, set workload.model and [data], run\n"
         "; `blinksim calibrate FILE --out DIR`, and set blink.params to DIR/params.json.\n"
         "; Each key shows its default: remove the ';' to change it. Paths are relative to this "
         "file.");
    const ConfigKey *previous = NULL;
    for (size_t i = 0; key_at(i); i = key_next_by_section(i)) {
        const ConfigKey *key = key_at(i);
        if (!previous || !key_same_section(previous, key)) {
            printf("\n[%.*s]\n", (int)key_section_length(key), key->name);
        }
        previous = key;
        printf("\n; %s.\n; Takes %s.\n", key->help, value_describe(key).text);
        const char *chosen = starter_value(key);
        if (chosen) {
            printf("; The default is %s.\n%s = %s\n", key->fallback, key_short_name(key), chosen);
        } else {
            printf(";%s =%s%s\n", key_short_name(key), *key->fallback ? " " : "", key->fallback);
        }
    }
    return true;
}
