/* Lines of the serial protocol: building them and their checksums. See docs/protocol.md. */
#ifndef LINE_H
#define LINE_H

#include <stddef.h>
#include <stdint.h>

enum { LINE_CAPACITY = 1024 };

/* Text beyond the capacity is dropped. */
typedef struct {
    char text[LINE_CAPACITY];
    size_t length;
} line;

/* The CRC-32 of zlib. Start with 0, and pass the result on to continue. */
uint32_t crc32_of(uint32_t crc, const void *bytes, size_t count);

void line_start(line *to, const char *id);
void line_add(line *to, const char *text);
void line_add_quoted(line *to, const char *text);
void line_add_hex(line *to, uint32_t value);
void line_add_whole(line *to, uint32_t value);
void line_add_decimal(line *to, float value, int places);
void line_finish(line *to);

#endif
