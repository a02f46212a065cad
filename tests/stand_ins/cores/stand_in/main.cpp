// Runs a sketch for a second of audio, or until it first waits.
#include "Arduino.h"

Print Serial, Serial1;
void (*audio_interrupt)();

uint32_t micros() {
    return 0;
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
