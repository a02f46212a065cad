/* The note finder: its network alone, and then the events. codegen/gate/note_checks.py is the reference. */
#include <string.h>

#include "frcn_notes_network.h"
#include "frcn_self_test.h"

typedef char notes_fit[sizeof(frcn_notes) <= FRCN_WORK_BYTES ? 1 : -1];

FRCN_COLD_CODE static frcn_pitch pitch_of_phrase(uint32_t frame) {
    const uint32_t index = FRCN_TEST_PHRASE + frame;
    const float voicing = frcn_test_course(COURSE_VOICING, index, 0.25f);
    const float attack = frcn_test_course(COURSE_RIVAL_SHARE, index, 1);
    return (frcn_pitch){
        .index = index,
        .frequency = 150 + 25 * frcn_test_course(COURSE_PITCH, index, 1.0f / 32),
        .confidence = 0.875f + 0.125f * voicing,
        .voiced = voicing > -0.75f,
        .level = 8 * frcn_test_course(COURSE_LEVEL, index, 1.0f / 32) - 24,
        .attack = attack > 0.875f ? 16 : 1 + attack,
    };
}

FRCN_COLD_CODE void frcn_check_notes(frcn_test *test) {
    frcn_notes_network *network = memset(test->work, 0, sizeof *network);
    for (uint32_t frame = 0; frame < FRCN_TEST_PHRASE_FRAMES; frame++) {
        const frcn_pitch pitch = pitch_of_phrase(frame);
        frcn_notes_listen(network, &pitch);
        frcn_test_add_all(test, network->logits, NOTE_LOGITS);
    }
    frcn_test_compare(test, "notes");

    frcn_notes *notes = test->work;
    frcn_notes_init(notes);
    frcn_notes_set_a4(notes, FRCN_TEST_PHRASE_A4);
    for (uint32_t frame = 0; frame <= FRCN_TEST_PHRASE_FRAMES; frame++) {
        const frcn_pitch pitch = pitch_of_phrase(frame);
        frcn_note_event events[FRCN_MAX_NOTE_EVENTS];
        const size_t count = frame < FRCN_TEST_PHRASE_FRAMES ? frcn_notes_push(notes, &pitch, events)
                                                             : frcn_notes_flush(notes, events);
        for (const frcn_note_event *event = events; event < events + count; event++) {
            uint8_t message[FRCN_MIDI_BYTES];
            frcn_note_midi(event, 0, message);
            const float data = (float)(message[1] + 128 * message[2]);
            frcn_test_add(test,
                          (float)(event->index % 16 + event->key % 16 + message[0] / 16 + event->continues));
            frcn_test_add(test, event->bend + event->frequency / 256 + data / 8192);
        }
    }
    frcn_test_compare(test, "notes");
}
