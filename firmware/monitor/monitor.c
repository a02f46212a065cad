/* The monitor: reads requests from the console and answers each with one line. See docs/protocol.md. */
#include <string.h>

#include "build_facts.h"
#include "commands.h"
#include "frcn_monitor.h"
#include "port.h"

enum { REQUEST_CAPACITY = 320, ID_CAPACITY = 24, CHECKSUM = sizeof " *12345678" - 1 };

static char request[REQUEST_CAPACITY], last_id[ID_CAPACITY];
static line reply, notice; /* the answer to `last_id`, kept to be sent again, and every other line */

/* Returns the length, REQUEST_CAPACITY if the line is too long, or -1 when the console has closed. */
static int read_request(void) {
    for (int length = 0;;) {
        const int byte = port_read();
        if (byte < 0) {
            return -1;
        }
        if (byte == '@') {
            length = 0; /* drops noise that came before a host's request */
        }
        const int echo = port_echoes && (length ? request[0] : byte) != '@';
        if (byte == '\r' || byte == '\n') {
            if (echo && length) {
                port_write("\r\n");
            }
            if (length < REQUEST_CAPACITY) {
                request[length] = 0;
            }
            return length;
        }
        if ((byte == '\b' || byte == 127) && length && length < REQUEST_CAPACITY) {
            length--;
            if (echo) {
                port_write("\b \b");
            }
        } else if (byte >= ' ' && byte < 127 && length < REQUEST_CAPACITY) {
            request[length++] = (char)byte;
            if (echo) {
                port_write((const char[]){(char)byte, 0});
            }
        }
    }
}

static void announce(const char *id, const char *text) {
    line_start(&notice, id);
    line_add(&notice, text);
    line_finish(&notice);
    port_write(notice.text);
}

static command_status refuse(const char *id, const char *text) {
    announce(id, text);
    return COMMAND_FAILED;
}

static command_status answer(const char *id, char *command) {
    line *to = *id ? &reply : &notice;
    line_start(to, id);
    const command_status status = run_command(command, to);
    line_finish(to);
    port_write(to->text);
    return status;
}

static int same_run(const char *id, const char *other) {
    while (*id && *id != '.' && *id == *other) {
        id++;
        other++;
    }
    return *id == *other;
}

/* "@RUN.NUMBER command *CRC" */
static command_status answer_host(int length) {
    uint32_t crc;
    char *id = request + 1;
    char *end = request + (length < CHECKSUM ? 0 : length - CHECKSUM);
    if (end[0] != ' ' || end[1] != '*' || !parse_hex(end + 2, 8, &crc) ||
        crc != crc32_of(0, request, (size_t)(end - request))) {
        return refuse("", "error checksum");
    }
    *end = 0;
    char *command = strchr(id, ' ');
    if (!command || command == id || command - id >= ID_CAPACITY) {
        return refuse("", "error id");
    }
    *command++ = 0;
    if (!strcmp(id, last_id)) { /* the host missed the reply */
        port_write(reply.text);
        return COMMAND_OK;
    }
    if (!same_run(id, last_id) && strcmp(command, "identify") && strcmp(command, "quit")) {
        return refuse(id, "error reset a run starts with identify");
    }
    strcpy(last_id, id);
    return answer(id, command);
}

void frcn_monitor(void) {
    port_write("\r\n");
    announce("", "ready");
    for (int length; (length = read_request()) >= 0;) {
        if (length == REQUEST_CAPACITY) {
            announce("", "error overlong");
        } else if (length &&
                   (request[0] == '@' ? answer_host(length) : answer("", request)) == COMMAND_QUIT) {
            break;
        }
    }
}

#ifndef BUILD_FOLDER /* Firmware that is built from a generated folder has its own main. */
/* With arguments, as on Linux, each is one command and the exit status says whether all succeeded. */
int main(int count, char **arguments) {
    for (int i = 1; i < count; i++) {
        if (answer("", arguments[i]) == COMMAND_FAILED) {
            return 1;
        }
    }
    if (count <= 1) {
        frcn_monitor();
    }
    return 0;
}
#endif
