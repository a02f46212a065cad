/* The library in a few lines: ten times a second this prints the note and its cents, such as "A4 +3".
 * The console stands in for a codec, and brings 16-bit samples at 16 kHz, low byte first. That suits a pipe
 * or an emulator, and is more than a UART carries; tuner/ has the tuner that listens to a pin. */
#include <math.h>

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

int main(int count, char **arguments) {
    int16_t samples[BLOCK];
    frcn_pitch pitches[FRCN_MAX_PITCHES(BLOCK)];
    (void)count;
    (void)arguments;
    if (!frcn_self_test(&state, NULL)) {
        port_write("self-test failed\r\n");
        return 1;
    }
    frcn_init(&state, NULL);
    port_write("tuner ready\r\n");
    while (read_block(samples)) {
        const size_t found = frcn_push_int16(&state, samples, BLOCK, pitches);
        for (size_t i = 0; i < found; i++) {
            if (pitches[i].voiced && pitches[i].index % FRAMES_PER_LINE == 0) {
                print_note(pitches[i].frequency);
            }
        }
    }
    return 0;
}
