// As much of an Arduino core as the sketches use, with the macros of the real one that may clash.
#pragma once
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#define min(a, b) ((a) < (b) ? (a) : (b))
#define max(a, b) ((a) > (b) ? (a) : (b))
#define bit(b) (1UL << (b))
#define word(...) makeWord(__VA_ARGS__)
#define PI 3.1415926535897932384626433832795

struct Print {
    void begin(uint32_t) {
    }
    int available() {
        fflush(stdout);
        const int byte = getchar();
        if (byte == EOF) {
            exit(0);
        }
        return ungetc(byte, stdin) != EOF;
    }
    int read() {
        return getchar();
    }
    void print(const char *text) {
        fputs(text, stdout);
    }
    void print(uint32_t number) {
        printf("%lu", (unsigned long)number);
    }
    void print(double number, int places) {
        printf("%.*f", places, number);
    }
    template <typename Value> void println(Value value) {
        print(value);
        print("\n");
    }
    void write(const uint8_t *bytes, size_t count) {
        for (size_t i = 0; i < count; i++) {
            printf("%02x%s", bytes[i], i + 1 < count ? " " : "\n");
        }
    }
};

extern Print Serial, Serial1;
extern void (*audio_interrupt)();

uint32_t micros();
void delay(uint32_t milliseconds);
void setup();
void loop();
