#include "sim/cli/commands.h"
#include "sim/config/key_table.h"
#include "sim/config/result.h"
#include "sim/config/value.h"

static bool print_as_json(Error *error) {
    json_t *result = result_new("blinksim-keys", 1, NULL), *keys = json_array();
    for (size_t i = 0; key_at(i); i = key_next_by_section(i)) {
        const ConfigKey *key = key_at(i);
        json_array_append_new(keys, json_pack("{s:s, s:s, s:s, s:s}", "name", key->name, "default",
                                              key->fallback, "takes", value_describe(key).text,
                                              "help", key->help));
    }
    json_object_set_new(result, "keys", keys);
    const bool ok = result_print(result, error);
    json_decref(result);
    return ok;
}

bool command_keys(const Invocation *invocation, Error *error) {
    if (invocation->json) {
        return print_as_json(error);
    }
    for (size_t i = 0; key_at(i); i = key_next_by_section(i)) {
        const ConfigKey *key = key_at(i);
        printf("%s = %s\n    %s.\n    Takes %s.\n", key->name, key->fallback, key->help,
               value_describe(key).text);
    }
    return true;
}
