// Runs a sketch for a second of audio, or until it first waits.
#include <time.h>

#include "Arduino.h"

Print Serial, Serial1;
void (*audio_interrupt)();

uint32_t micros() {
    return (uint32_t)(clock() * (1e6 / CLOCKS_PER_SEC));
}

void delay(uint32_t) {
    exit(0);
}

int main() {
    setup();
    for (int block = 0; block < 345; block++) {
        if (audio_interrupt) {
            audio_interrupt();
        }
        loop();
    }
}
