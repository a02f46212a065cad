/* What Python needs to find notes: the sizes, and a loop over frames. */
#include "frcn.h"

const uint32_t frcn_notes_sizes[] = {sizeof(frcn_notes), FRCN_MAX_NOTE_EVENTS};

int frcn_notes_push_block(frcn_notes *notes, const frcn_pitch *pitches, int count, frcn_note_event *events) {
    size_t written = 0;
    for (int i = 0; i < count; i++) {
        written += frcn_notes_push(notes, pitches + i, events + written);
    }
    return (int)written;
}
