#include "midi.h"

enum { CONTROL_CHANGE = 0xb0, ALL_NOTES_OFF = 123 };

/* A note-on leaves room for its note-off and for centring the wheel. A bend gives way sooner. */
enum { ROOM_FOR_NOTE = 3 * FRCN_MIDI_BYTES, MOST_AHEAD_OF_BEND = 4 * FRCN_MIDI_BYTES };

static size_t waiting(const midi_settings *settings) {
    return settings->waiting ? settings->waiting(settings->context) : 0;
}

static void send_event(const midi_settings *settings, const frcn_note_event *event) {
    uint8_t message[FRCN_MIDI_BYTES];
    frcn_note_midi(event, settings->channel, message);
    settings->send(settings->context, message);
}

static void bend(midi_sender *sender, float semitones) {
    const frcn_note_event event = {.kind = FRCN_NOTE_BEND, .bend = semitones};
    send_event(&sender->settings, &event);
    sender->bent = semitones != 0;
}

/* The wheel moves first, so that the note does not begin with the bend of the last. */
static void start_note(midi_sender *sender, const frcn_note_event *event) {
    const midi_settings *settings = &sender->settings;
    const size_t needed = ROOM_FOR_NOTE + (settings->bends ? FRCN_MIDI_BYTES : 0);
    if (settings->waiting && waiting(settings) + needed > settings->capacity) {
        return;
    }
    if (settings->bends) {
        bend(sender, event->bend);
    }
    send_event(settings, event);
    sender->sounding = 1;
}

static void end_note(midi_sender *sender, const frcn_note_event *event) {
    if (sender->sounding) {
        send_event(&sender->settings, event);
        sender->sounding = 0;
    }
}

frcn_status midi_start(midi_sender *sender, const midi_settings *settings) {
    /* A reset may have cut a note short, or left the wheel bent. */
    const uint8_t silence[] = {(uint8_t)(CONTROL_CHANGE | (settings->channel & 15)), ALL_NOTES_OFF, 0};
    uint8_t reset[FRCN_MIDI_RESET_MESSAGES][FRCN_MIDI_BYTES];
    frcn_midi_reset(settings->channel, reset);
    settings->send(settings->context, silence);
    for (int i = 0; i < FRCN_MIDI_RESET_MESSAGES; i++) {
        settings->send(settings->context, reset[i]);
    }
    sender->settings = *settings;
    sender->sounding = 0;
    sender->bent = 0;
    frcn_notes_init(&sender->notes);
    return settings->a4 != 0 ? frcn_notes_set_a4(&sender->notes, settings->a4) : FRCN_OK;
}

static void send_events(midi_sender *sender, const frcn_note_event *events, size_t count) {
    const midi_settings *settings = &sender->settings;
    for (const frcn_note_event *event = events; event < events + count; event++) {
        if (event->kind == FRCN_NOTE_ON) {
            start_note(sender, event);
        } else if (event->kind == FRCN_NOTE_OFF) {
            end_note(sender, event);
        } else if (sender->sounding && settings->bends && waiting(settings) <= MOST_AHEAD_OF_BEND) {
            bend(sender, event->bend);
        }
    }
}

void midi_follow(midi_sender *sender, const frcn_pitch *pitch) {
    frcn_note_event events[FRCN_MAX_NOTE_EVENTS];
    send_events(sender, events, frcn_notes_push(&sender->notes, pitch, events));
}

void midi_drain(midi_sender *sender) {
    frcn_note_event events[FRCN_MAX_NOTE_EVENTS];
    for (size_t count; (count = frcn_notes_drain(&sender->notes, events));) {
        send_events(sender, events, count);
    }
    midi_flush(sender);
}

void midi_flush(midi_sender *sender) {
    frcn_note_event event;
    if (frcn_notes_flush(&sender->notes, &event)) {
        end_note(sender, &event);
    }
    if (sender->bent) {
        bend(sender, 0);
    }
}
