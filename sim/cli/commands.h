// The commands, one file each.
#ifndef SIM_CLI_COMMANDS_H
#define SIM_CLI_COMMANDS_H

#include "sim/base/output_file.h"
#include "sim/config/config.h"

typedef struct {
    Config config;
    OutputFolder out;
    bool json;                   // the result alone on stdout
    size_t shard, shard_count;   // 0 of 1 without --shard
    const char *const *operands; // merge's folders
    size_t operand_count;
} Invocation;

bool command_run(const Invocation *invocation, Error *error);
bool command_cycles(const Invocation *invocation, Error *error);
bool command_calibrate(const Invocation *invocation, Error *error);
bool command_campaign(const Invocation *invocation, Error *error);
bool command_merge(const Invocation *invocation, Error *error);
bool command_attack(const Invocation *invocation, Error *error);
bool command_inspect(const Invocation *invocation, Error *error);
bool command_verify(const Invocation *invocation, Error *error);
bool command_init(const Invocation *invocation, Error *error);
bool command_keys(const Invocation *invocation, Error *error);

#endif
