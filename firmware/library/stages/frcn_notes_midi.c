/* Note events as MIDI messages. */
#include <string.h>

#include "frcn_notes_network.h"

enum { HIGHEST_DATA = 127, PLAIN_RELEASE = 64, BEND_CENTRE = 8192 };

FRCN_COLD_CODE void frcn_note_midi(const frcn_note_event *event, uint32_t channel,
                                   uint8_t message[FRCN_MIDI_BYTES]) {
    uint32_t status = 0x90;
    uint32_t data = event->key | event->velocity << 7;
    if (event->kind == FRCN_NOTE_OFF) {
        status = 0x80;
        data = event->key | PLAIN_RELEASE << 7;
    } else if (event->kind == FRCN_NOTE_BEND) {
        const float wheel = BEND_CENTRE + BEND_CENTRE / FRCN_NOTES_WHEEL * event->bend;
        status = 0xe0;
        data = (uint32_t)(frcn_clamped(wheel, 0, 2 * BEND_CENTRE - 1) + 0.5f);
    }
    message[0] = (uint8_t)(status | (channel & 15));
    message[1] = (uint8_t)(data & HIGHEST_DATA);
    message[2] = (uint8_t)(data >> 7);
}

FRCN_COLD_CODE void frcn_midi_reset(uint32_t channel,
                                    uint8_t messages[FRCN_MIDI_RESET_MESSAGES][FRCN_MIDI_BYTES]) {
    memcpy(messages, frcn_notes_midi_reset, FRCN_MIDI_RESET_MESSAGES * FRCN_MIDI_BYTES);
    for (int i = 0; i < FRCN_MIDI_RESET_MESSAGES; i++) {
        messages[i][0] |= channel & 15;
    }
}
