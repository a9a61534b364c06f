// The texts of --help.
#ifndef SIM_CLI_HELP_H
#define SIM_CLI_HELP_H

#include "sim/cli/command_table.h"

void help_print_overview(FILE *stream);
void help_print_command(const Command *command);

#endif
