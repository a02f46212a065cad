#include "line.h"

enum { ENDING = sizeof " *12345678\r\n" };

uint32_t crc32_of(uint32_t crc, const void *bytes, size_t count) {
    crc = ~crc;
    for (size_t i = 0; i < count; i++) {
        crc ^= ((const uint8_t *)bytes)[i];
        for (int bit = 0; bit < 8; bit++) {
            crc = crc >> 1 ^ (0xedb88320 & -(crc & 1));
        }
    }
    return ~crc;
}

static void add(line *to, char character) {
    if (to->length < LINE_CAPACITY - ENDING) {
        to->text[to->length++] = character;
    }
    to->text[to->length] = 0;
}

void line_start(line *to, const char *id) {
    to->length = 0;
    add(to, '=');
    line_add(to, id);
    add(to, ' ');
}

void line_add(line *to, const char *text) {
    while (*text) {
        add(to, *text++);
    }
}

void line_add_quoted(line *to, const char *text) {
    add(to, '"');
    for (; *text; text++) {
        add(to, *text == '"' ? '\'' : *text >= ' ' && *text <= '~' ? *text : '?');
    }
    add(to, '"');
}

static char hex_digit(uint32_t value, int index) {
    return "0123456789abcdef"[value >> (28 - 4 * index) & 15];
}

void line_add_hex(line *to, uint32_t value) {
    for (int i = 0; i < 8; i++) {
        add(to, hex_digit(value, i));
    }
}

void line_add_whole(line *to, uint32_t value) {
    if (value >= 10) {
        line_add_whole(to, value / 10);
    }
    add(to, (char)('0' + value % 10));
}

void line_add_decimal(line *to, float value, int places) {
    if (value < 0) {
        add(to, '-');
        value = -value;
    }
    if (!(value < 1e9f)) {
        line_add(to, "inf");
        return;
    }
    line_add_whole(to, (uint32_t)value);
    add(to, '.');
    while (places--) {
        value = (value - (float)(uint32_t)value) * 10;
        add(to, (char)('0' + (uint32_t)value));
    }
}

void line_finish(line *to) {
    const uint32_t crc = crc32_of(0, to->text, to->length);
    char *end = to->text + to->length;
    *end++ = ' ';
    *end++ = '*';
    for (int i = 0; i < 8; i++) {
        *end++ = hex_digit(crc, i);
    }
    *end++ = '\r';
    *end++ = '\n';
    *end = 0;
}
