/* The library in a few lines: ten times a second this prints the note and its cents, such as "A4 +3".
 * The console stands in for a codec, and brings 16-bit samples, low byte first, at 16 kHz or at `--rate HZ`.
 * That suits a pipe or an emulator, and is more than a UART carries. tuner/ has the tuner that listens to a
 * pin, and listen/ the one for a sound card or a WAV file. */
#include <math.h>
#include <string.h>

#include "frcn.h"
#include "port.h"

enum { BLOCK = 64, FRAMES_PER_LINE = FRCN_RATE / FRCN_HOP / 10 };

static frcn_state state;

/* Put your codec's driver here. */
static int read_block(int16_t samples[BLOCK]) {
    for (int i = 0; i < BLOCK; i++) {
        const int low = port_read();
        const int high = port_read();
        if (high < 0) {
            return 0;
        }
        samples[i] = (int16_t)(high << 8 | low);
    }
    return 1;
}

static void print_note(float hz) {
    static const char *const names[] = {"C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"};
    const int above_c0 = (int)(1200 * log2f(hz / 440) + 5700.5f);
    const int note = (above_c0 + 50) / 100;
    const int cents = above_c0 - 100 * note;
    const int size = cents < 0 ? -cents : cents;
    port_write(names[note % 12]);
    port_write((const char[]){(char)('0' + note / 12), ' ', cents < 0 ? '-' : '+', 0});
    port_write((const char[]){(char)('0' + size / 10), (char)('0' + size % 10), '\r', '\n', 0} + (size < 10));
}

/* 0 unless the text is all digits, and short enough for a rate. */
static uint32_t rate_from(const char *text) {
    uint32_t rate = 0;
    for (; *text >= '0' && *text <= '9' && rate <= FRCN_HIGHEST_RATE; text++) {
        rate = 10 * rate + (uint32_t)(*text - '0');
    }
    return *text ? 0 : rate;
}

/* A WAV file's header passes as a click, but its samples would be misread unless they are of this kind. */
static int is_other_wav(const int16_t words[BLOCK], uint32_t rate) {
    enum { CHANNELS = 11, RATE_LOW, RATE_HIGH, BITS = 17 };
    if (memcmp(words + 4, "WAVEfmt ", 8) != 0) {
        return 0;
    }
    const uint32_t stated = (uint32_t)words[RATE_HIGH] << 16 | (uint16_t)words[RATE_LOW];
    return stated != rate || words[CHANNELS] != 1 || words[BITS] != 16;
}

static int refuse(const char *cause, const char *argument) {
    port_write(cause);
    port_write(argument);
    port_write("\r\nusage: frcn-tuner [--rate HZ] < 16-bit mono samples\r\n");
    return 2;
}

int main(int count, char **arguments) {
    int16_t samples[BLOCK];
    frcn_pitch pitches[FRCN_MAX_PITCHES(BLOCK)];
    frcn_options options = frcn_defaults();
    for (int i = 1; i < count; i++) {
        if (strcmp(arguments[i], "--rate") != 0) {
            return refuse("unknown argument ", arguments[i]);
        }
        options.rate = ++i < count ? rate_from(arguments[i]) : 0;
    }
    if (!frcn_self_test(&state, NULL)) {
        port_write("self-test failed\r\n");
        return 1;
    }
    if (frcn_init(&state, &options) != FRCN_OK) {
        return refuse("--rate must be from 8000 to 384000", "");
    }
    port_write("tuner ready\r\n");
    while (read_block(samples)) {
        if (is_other_wav(samples, options.rate)) {
            return refuse("this WAV file is not 16-bit mono at the --rate; frcn-listen reads any", "");
        }
        const size_t found = frcn_push_int16(&state, samples, BLOCK, pitches);
        for (size_t i = 0; i < found; i++) {
            if (pitches[i].voiced && pitches[i].index % FRAMES_PER_LINE == 0) {
                print_note(pitches[i].frequency);
            }
        }
    }
    return 0;
}
