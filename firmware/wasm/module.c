/* What web/src calls. Each tracker there is an instance of its own, so one static stream is enough. */
#include "frcn.h"

#define EXPORT(name) __attribute__((export_name(name)))

enum { BLOCK = 4096, MOST_PITCHES = FRCN_MAX_PITCHES(BLOCK) + FRCN_FLUSH_PITCHES };

enum { PITCH, EVENT, CONTINUING_EVENT };

/* Pitches and events leave in one form, in their order, and web/src/records.js reads it. Users keep modules,
 * so this form stays as it is whatever frcn.h's structs gain. */
typedef struct {
    uint8_t type;
    uint8_t message[FRCN_MIDI_BYTES];
    union {
        struct {
            uint32_t index;
            float frequency, confidence;
            int32_t voiced;
            float level;
        } pitch;
        struct {
            uint32_t kind, index;
            float frequency, bend;
            uint32_t key, velocity;
        } event;
    };
} record;
_Static_assert(sizeof(record) == 28, "RECORD_BYTES in web/src");

static frcn_state state;
static frcn_notes notes;
static frcn_options options;
static float samples[BLOCK];
static frcn_pitch pitches[MOST_PITCHES];
static record records[MOST_PITCHES * (1 + FRCN_MAX_NOTE_EVENTS) + 1];

static record *add_event(record *next, const frcn_note_event *event) {
    *next = (record){
        .type = event->continues ? CONTINUING_EVENT : EVENT,
        .event = {event->kind, event->index, event->frequency, event->bend, event->key, event->velocity},
    };
    frcn_note_midi(event, 0, next->message);
    return next + 1;
}

static record *add_pitches(size_t count) {
    record *next = records;
    for (size_t i = 0; i < count; i++) {
        const frcn_pitch *pitch = &pitches[i];
        *next++ = (record){
            .type = PITCH,
            .pitch = {pitch->index, pitch->frequency, pitch->confidence, pitch->voiced, pitch->level},
        };
        frcn_note_event events[FRCN_MAX_NOTE_EVENTS];
        const size_t found = frcn_notes_push(&notes, pitch, events);
        for (size_t k = 0; k < found; k++) {
            next = add_event(next, &events[k]);
        }
    }
    return next;
}

EXPORT("block") int block(void) {
    return BLOCK;
}

EXPORT("framesPerSecond") int frames_per_second(void) {
    return FRCN_RATE / FRCN_HOP;
}

EXPORT("maxLag") int max_lag(void) {
    return FRCN_MAX_LAG;
}

EXPORT("samples") float *samples_address(void) {
    return samples;
}

EXPORT("records") record *records_address(void) {
    return records;
}

/* Returns the options that `start` will use, for the caller to change. */
EXPORT("defaults") frcn_options *defaults(void) {
    options = frcn_defaults();
    return &options;
}

EXPORT("start") frcn_status start(void) {
    frcn_notes_init(&notes);
    return frcn_init(&state, &options);
}

EXPORT("setA4") frcn_status set_a4(float a4) {
    return frcn_notes_set_a4(&notes, a4);
}

/* This and `flush` return how many bytes of records they wrote. */
EXPORT("push") size_t push(size_t count) {
    const record *end = add_pitches(frcn_push(&state, samples, count, pitches));
    return (size_t)(end - records) * sizeof(record);
}

EXPORT("flush") size_t flush(void) {
    record *end = add_pitches(frcn_flush(&state, pitches));
    frcn_note_event events[FRCN_MAX_NOTE_EVENTS];
    for (size_t found; (found = frcn_notes_drain(&notes, events));) {
        for (size_t k = 0; k < found; k++) {
            end = add_event(end, &events[k]);
        }
    }
    return (size_t)(end - records) * sizeof(record);
}
