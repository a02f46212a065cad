/* The note finder. codegen/gate/note_checks.py is the reference. */
#include "frcn_self_test.h"

FRCN_COLD_CODE void frcn_check_notes(frcn_test *test) {
    frcn_notes *notes = test->work;
    frcn_note_event events[FRCN_MAX_NOTE_EVENTS];
    frcn_notes_init(notes);
    for (uint32_t frame = FRCN_TEST_PHRASE; frame < FRCN_TEST_PHRASE + FRCN_TEST_PHRASE_FRAMES; frame++) {
        const float voicing = frcn_test_course(COURSE_VOICING, frame, 0.25f);
        const float attack = frcn_test_course(COURSE_RIVAL_SHARE, frame, 1);
        const frcn_pitch pitch = {
            .index = frame,
            .frequency = 300 + 50 * frcn_test_course(COURSE_PITCH, frame, 1.0f / 32),
            .confidence = 0.75f + 0.25f * voicing,
            .voiced = voicing > -0.5f,
            .level = 16 * frcn_test_course(COURSE_LEVEL, frame, 0.25f) - 32,
            .attack = attack > 0.875f ? 16 : 1 + attack,
        };
        const frcn_note_event *event = events;
        for (size_t count = frcn_notes_push(notes, &pitch, events); count--; event++) {
            uint8_t message[FRCN_MIDI_BYTES];
            frcn_note_midi(event, 0, message);
            frcn_test_add(test, (float)(event->index % 16 + event->key % 16 + message[0] / 16));
            frcn_test_add(test, event->bend + (float)(message[1] + 128 * message[2]) / 8192);
        }
    }
    frcn_test_add(test, (float)frcn_notes_flush(notes, events));
    frcn_test_compare(test, "notes");
}
