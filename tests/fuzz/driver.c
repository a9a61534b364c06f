// libFuzzer's entry point. BLINKSIM_FUZZ_TARGET names the reader.
#include "tests/fuzz/targets.h"

#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const char *name = getenv("BLINKSIM_FUZZ_TARGET");
    const FuzzTarget *target = fuzz_targets;
    while (name && target->name && strcmp(target->name, name) != 0) {
        target++;
    }
    Error error = {0};
    if (!name || !target->name) {
        abort();
    }
    if (!target->read((Bytes){data, size}, &error) && (!error.kind || !*error.message)) {
        abort(); // every refusal says why
    }
    return 0;
}
