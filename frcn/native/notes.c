/* What Python needs to find notes: sizes, and loops over frames. */
#include <string.h>

#include "frcn.h"

/* Events leave as rows of numbers, so that Python need not know how frcn.h lays them out. */
enum { COLUMNS = 7 + FRCN_MIDI_BYTES };

const uint32_t frcn_notes_sizes[] = {sizeof(frcn_notes), FRCN_MAX_NOTE_EVENTS, COLUMNS, FRCN_MIDI_BYTES,
                                     FRCN_MIDI_RESET_MESSAGES};

static int write_rows(double *rows, const frcn_note_event *events, size_t count) {
    for (size_t i = 0; i < count; i++) {
        const frcn_note_event *e = &events[i];
        uint8_t midi[FRCN_MIDI_BYTES];
        frcn_note_midi(e, 0, midi);
        const double row[COLUMNS] = {e->kind,     e->index,     e->frequency, e->key,  e->bend,
                                     e->velocity, e->continues, midi[0],      midi[1], midi[2]};
        memcpy(rows + i * COLUMNS, row, sizeof row);
    }
    return (int)count;
}

/* This and the next return how many rows they wrote. */
int frcn_notes_push_block(frcn_notes *notes, const frcn_pitch *pitches, int count, double *rows) {
    frcn_note_event events[FRCN_MAX_NOTE_EVENTS];
    int written = 0;
    for (int i = 0; i < count; i++) {
        written += write_rows(rows + written * COLUMNS, events, frcn_notes_push(notes, pitches + i, events));
    }
    return written;
}

int frcn_notes_drain_block(frcn_notes *notes, double *rows) {
    frcn_note_event events[FRCN_MAX_NOTE_EVENTS];
    int written = 0;
    for (size_t count; (count = frcn_notes_drain(notes, events));) {
        written += write_rows(rows + written * COLUMNS, events, count);
    }
    return written;
}
