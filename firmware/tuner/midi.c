#include "midi.h"

#include "outbox.h"

enum { CHANNEL = 0, CONTROL_CHANGE = 0xb0, ALL_NOTES_OFF = 123 };

/* The most that may wait ahead of each. A note-on leaves room for its note-off, and bends give way. */
enum { BEFORE_NOTE_ON = OUTBOX_BYTES - 2 * FRCN_MIDI_BYTES, BEFORE_BEND = 4 * FRCN_MIDI_BYTES };

void midi_start(midi_sender *sender, int bends) {
    /* A reset may have cut a note short. */
    static const uint8_t silence[] = {CONTROL_CHANGE | CHANNEL, ALL_NOTES_OFF, 0};
    frcn_notes_init(&sender->notes);
    sender->bends = bends;
    sender->sounding = 0;
    wire_start(WIRE_MIDI);
    outbox_send(WIRE_MIDI, silence, sizeof silence);
}

static void send(midi_sender *sender, const frcn_note_event *event) {
    const size_t waiting = outbox_waiting(WIRE_MIDI);
    int wanted = sender->sounding;
    if (event->kind == FRCN_NOTE_ON) {
        wanted = waiting <= BEFORE_NOTE_ON;
        sender->sounding = wanted;
    } else if (event->kind == FRCN_NOTE_OFF) {
        sender->sounding = 0;
    } else {
        wanted = wanted && sender->bends && waiting <= BEFORE_BEND;
    }
    if (wanted) {
        uint8_t message[FRCN_MIDI_BYTES];
        frcn_note_midi(event, CHANNEL, message);
        outbox_send(WIRE_MIDI, message, sizeof message);
    }
}

void midi_follow(midi_sender *sender, const frcn_pitch *pitch) {
    frcn_note_event events[FRCN_MAX_NOTE_EVENTS];
    const size_t count = frcn_notes_push(&sender->notes, pitch, events);
    for (size_t i = 0; i < count; i++) {
        send(sender, &events[i]);
    }
}

void midi_flush(midi_sender *sender) {
    frcn_note_event event;
    if (frcn_notes_flush(&sender->notes, &event)) {
        send(sender, &event);
    }
}
