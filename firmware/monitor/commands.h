/* The monitor's commands. See docs/protocol.md. */
#ifndef COMMANDS_H
#define COMMANDS_H

#include "line.h"

typedef enum { COMMAND_OK, COMMAND_FAILED, COMMAND_QUIT } command_status;

/* Runs `request`, which it may overwrite, and adds "ok ..." or "error ..." to `reply`. */
command_status run_command(char *request, line *reply);

/* Reads `count` hexadecimal digits. Returns 0 if there are fewer. */
int parse_hex(const char *text, int count, uint32_t *value);

#endif
