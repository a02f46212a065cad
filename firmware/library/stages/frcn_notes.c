/* From the network's outputs to note events. codegen/stages/note_finder.py explains the constants, and is
 * the reference.
 *
 * A peak in the chance of an onset dates a note, and the first frame that has its pitch announces it. */
#include <math.h>
#include <string.h>

#include "frcn_functions.h"
#include "frcn_notes_network.h"

/* Flash is scarcer here than time. */
#define COMPACT FRCN_COLD_CODE NOT_INLINED

enum { LONGEST_RUN = 1 << 30 }; /* frames, after which the count starts again */

/* A sorted summary of any number of keys. Each stands for a batch of 2^doublings. */
typedef struct {
    float keys[FRCN_NOTES_QUANTILES];
    int32_t count, doublings, batched;
    float batch_sum;
} quantiles;

typedef struct {
    uint32_t key; /* 0 while none sounds */
    int32_t start;
    int32_t announced; /* the newest frame when it was found */
    float level;
    float mean;     /* of its recent pitch */
    float followed; /* the latest pitch that was its own */
    float bent;     /* the pitch of the latest bend */
    int32_t strayed;
    quantiles pitches;
} note;

/* Times are in frames since `first`, and levels count from FRCN_NOTES_FLOOR_DB. */
typedef struct FRCN_MAY_ALIAS {
    note note;
    float tuning; /* keys from 440 Hz to A4 */
    uint32_t first;
    int32_t now, heard;
    int32_t drained;  /* how many of the newest frames are silence that a drain has added */
    int32_t earliest; /* at which a note may start or end */
    int32_t trusted_until, pitched_until, sounding_until;
    uint32_t voiced; /* a bit for each frame, by its age */
    int32_t rising;
    float last_onset, least_onset;
    int32_t is_pending, pending; /* the start of a note whose pitch is not known yet */
    float strength;              /* the logit of its onset */
    frcn_notes_network network;
} finder;
typedef char finder_fits[sizeof(finder) <= sizeof(frcn_notes) ? 1 : -1];

static void add_key(quantiles *q, float key) {
    q->batch_sum += key;
    if (++q->batched < 1 << q->doublings) {
        return;
    }
    const float mean = q->batch_sum / (float)q->batched;
    int place = q->count++;
    for (; place && q->keys[place - 1] > mean; place--) {
        q->keys[place] = q->keys[place - 1];
    }
    q->keys[place] = mean;
    q->batch_sum = 0;
    q->batched = 0;
    if (q->count == FRCN_NOTES_QUANTILES) {
        q->count /= 2;
        q->doublings++;
        for (int i = 0; i < q->count; i++) {
            q->keys[i] = (q->keys[2 * i] + q->keys[2 * i + 1]) / 2;
        }
    }
}

static float interquartile_mean(const quantiles *q) {
    const int outer = (q->count + 1) / 4;
    float sum = 0;
    for (int i = outer; i < q->count - outer; i++) {
        sum += q->keys[i];
    }
    return sum / (float)(q->count - 2 * outer);
}

COMPACT static uint32_t data_byte(float value) {
    return (uint32_t)(frcn_clamped(value, 1, 127) + 0.5f);
}

COMPACT static float bend_of(const finder *f, float key) {
    return key - f->tuning - (float)f->note.key;
}

static int exceeds(const finder *f, int logit) {
    return f->network.logits[logit] > frcn_notes_thresholds[logit];
}

/* This and the functions that call it write events at `event`, and return the place for the next. */
COMPACT static frcn_note_event *emit(const finder *f, frcn_note_event *event, uint32_t kind, int32_t at,
                                     float key) {
    event->kind = kind;
    event->index = f->first + (uint32_t)at;
    event->frequency = 440 * frcn_exp((key - 69) * 0.057762265f);
    event->bend = bend_of(f, key);
    event->key = f->note.key;
    event->velocity =
        data_byte(FRCN_NOTES_VELOCITY + FRCN_NOTES_VELOCITY_PER_DB * (f->note.level + FRCN_NOTES_FLOOR_DB));
    event->continues = 0;
    return event + 1;
}

COMPACT static frcn_note_event *end_note(finder *f, frcn_note_event *event, int32_t at) {
    note *n = &f->note;
    if (n->key) {
        const int32_t end = f->is_pending ? FRCN_MIN(at, f->pending) : at;
        const float key = n->pitches.count ? interquartile_mean(&n->pitches) : n->mean;
        f->earliest = FRCN_MAX(end, f->earliest);
        event = emit(f, event, FRCN_NOTE_OFF, f->earliest, key);
        n->key = 0;
    }
    return event;
}

/* The note has the pitch of the frame of that age. The one before it ends at `ended`. */
COMPACT static frcn_note_event *start_note(finder *f, frcn_note_event *event, int32_t start, int32_t ended,
                                           uint32_t age) {
    const float key = frcn_notes_frame(&f->network, age)[COLUMN_KEY];
    note *n = &f->note;
    event = end_note(f, event, ended);
    memset(n, 0, sizeof *n);
    n->key = data_byte(key - f->tuning);
    n->start = FRCN_MAX(start, f->earliest);
    n->announced = f->now;
    n->mean = key;
    n->followed = key;
    for (uint32_t each = age / 2; each <= age; each++) {
        const float level = frcn_notes_frame(&f->network, each)[COLUMN_LEVEL];
        n->level = FRCN_MAX(level, n->level);
    }
    f->earliest = n->start + 1;
    f->is_pending = 0;
    return emit(f, event, FRCN_NOTE_ON, n->start, key);
}

COMPACT static frcn_note_event *move_key(finder *f, frcn_note_event *event, int32_t at, float key) {
    const uint32_t moved = data_byte(key - f->tuning);
    if (moved == f->note.key) {
        return event;
    }
    emit(f, event, FRCN_NOTE_OFF, at, key);
    f->note.key = moved;
    f->note.mean = key;
    f->note.bent = 0;
    emit(f, event + 1, FRCN_NOTE_ON, at, key);
    event[0].continues = 1;
    event[1].continues = 1;
    return event + 2;
}

/* Of two onsets that lie close, the stronger dates the note. */
COMPACT static void propose(finder *f, int32_t start, float logit) {
    if (!f->is_pending || start - f->pending >= FRCN_NOTES_RIVAL || logit > f->strength) {
        f->is_pending = 1;
        f->pending = start;
        f->strength = logit;
    }
}

static void find_onset(finder *f, int32_t at) {
    const float logit = f->network.logits[LOGIT_ONSET];
    f->rising |= logit > f->least_onset + FRCN_NOTES_DIP;
    f->least_onset = FRCN_MIN(logit, f->least_onset);
    const int peaked = f->rising && logit < f->last_onset + FRCN_NOTES_FLAT;
    if (peaked && f->last_onset > frcn_notes_thresholds[LOGIT_ONSET]) {
        f->rising = 0;
        f->least_onset = logit;
        const int32_t shortest = f->last_onset > FRCN_NOTES_SURE ? FRCN_NOTES_YOUNG : FRCN_NOTES_SETTLING;
        if (!f->note.key || at - 1 - f->note.start > shortest) {
            propose(f, at - 1, f->last_onset);
        }
    }
    f->last_onset = logit;
}

/* Decides on the frame that the network describes. */
static frcn_note_event *deliberate(finder *f, frcn_note_event *event) {
    const int32_t at = f->now - FRCN_NOTES_AHEAD;
    const float *frame = frcn_notes_frame(&f->network, FRCN_NOTES_AHEAD);
    const int voiced = f->voiced >> FRCN_NOTES_AHEAD & 1;
    const int32_t ended = f->sounding_until;
    note *n = &f->note;
    find_onset(f, at);
    if (voiced) {
        f->trusted_until = at + FRCN_NOTES_TRUST;
    }
    const int pitched = voiced || (frame[COLUMN_CONFIDENCE] >= FRCN_NOTES_DOUBTFUL && at < f->trusted_until);
    if (pitched) {
        f->pitched_until = FRCN_MAX(at + 1, f->pitched_until);
    }
    if (!exceeds(f, LOGIT_SOUNDING) || at - f->pitched_until >= FRCN_NOTES_GAP) {
        if (at - ended >= FRCN_NOTES_RELEASE) {
            event = end_note(f, event, ended);
            f->is_pending &= at - f->pending < FRCN_NOTES_UNPROMPTED;
        }
        return event;
    }
    f->sounding_until = FRCN_MAX(at + 1, ended);
    if (!n->key && !f->is_pending) {
        propose(f, at, FRCN_NOTES_LEAST_LOGIT);
    }
    if (!pitched) {
        return event;
    }
    const int settled = exceeds(f, LOGIT_SETTLED);
    const int32_t wait = f->strength > FRCN_NOTES_SURE ? 0 : FRCN_NOTES_UNPROMPTED;
    if (f->is_pending && at - f->pending >= (settled ? wait : FRCN_NOTES_PATIENCE)) {
        event = start_note(f, event, f->pending, ended, FRCN_NOTES_AHEAD);
    }
    if (n->key && !f->is_pending && at >= n->start) {
        if (at - n->start < FRCN_NOTES_SWELL) {
            n->level = FRCN_MAX(frame[COLUMN_LEVEL], n->level);
        }
        if (settled) {
            add_key(&n->pitches, frame[COLUMN_KEY]);
        }
    }
    return event;
}

/* The newest frame has a new note's pitch. */
static frcn_note_event *answer(finder *f, frcn_note_event *event) {
    const float key = frcn_notes_frame(&f->network, 0)[COLUMN_KEY];
    if (f->note.key && f->now - f->note.announced <= FRCN_NOTES_YOUNG) {
        if (fabsf(bend_of(f, key)) > FRCN_NOTES_OFF_KEY) {
            f->note.followed = key;
            event = move_key(f, event, f->now, key);
        }
        return event;
    }
    const int32_t start = f->now - FRCN_NOTES_NAMED;
    const int32_t ended = f->sounding_until > f->now - FRCN_NOTES_AHEAD ? start : f->sounding_until;
    f->pitched_until = f->now + 1;
    f->sounding_until = f->now + 1;
    return start_note(f, event, start, ended, 0);
}

/* Moves the wheel, or else the key, after the pitch of a frame. */
static frcn_note_event *follow_pitch(finder *f, frcn_note_event *event, int32_t at, float key) {
    note *n = &f->note;
    const int beyond = fabsf(bend_of(f, key)) > FRCN_NOTES_WHEEL;
    n->strayed = beyond || fabsf(key - n->followed) > FRCN_NOTES_LEAP ? n->strayed + 1 : 0;
    if (n->strayed && n->announced == f->now) {
        key = n->followed;
    } else if (n->strayed && n->strayed < FRCN_NOTES_STRAY) {
        return event;
    } else if (beyond) {
        event = move_key(f, event, at, key);
    }
    n->followed = key;
    n->strayed = 0;
    n->mean += (key - n->mean) / FRCN_NOTES_MEAN;
    if (fabsf(bend_of(f, n->mean)) > FRCN_NOTES_OFF_KEY && fabsf(key - n->mean) < FRCN_NOTES_STILL) {
        event = move_key(f, event, at, n->mean);
    }
    if (fabsf(key - n->bent) >= FRCN_NOTES_LEAST_BEND) {
        n->bent = key;
        event = emit(f, event, FRCN_NOTE_BEND, at, key);
    }
    return event;
}

void frcn_notes_init(frcn_notes *notes) {
    memset(notes, 0, sizeof *notes);
}

COMPACT frcn_status frcn_notes_set_a4(frcn_notes *notes, float a4) {
    if (!(a4 >= FRCN_NOTES_LOWEST_A4 && a4 <= FRCN_NOTES_HIGHEST_A4)) {
        return FRCN_BAD_A4;
    }
    ((finder *)notes)->tuning = frcn_key_of(a4) - frcn_key_of(440);
    return FRCN_OK;
}

COMPACT size_t frcn_notes_push(frcn_notes *notes, const frcn_pitch *pitch,
                               frcn_note_event events[FRCN_MAX_NOTE_EVENTS]) {
    enum { FOLLOWED_AGE = FRCN_NOTES_PROMPT ? 0 : FRCN_NOTES_AHEAD };
    finder *f = (finder *)notes;
    frcn_note_event *event = events;
    if (pitch->index != f->first + (uint32_t)f->heard || f->heard == LONGEST_RUN) {
        event += frcn_notes_flush(notes, event);
        f->first = pitch->index;
    }
    f->now = f->heard++;
    f->drained = 0;
    f->voiced = f->voiced << 1 | (pitch->voiced != 0);
    frcn_notes_listen(&f->network, pitch);
    event = deliberate(f, event);
    const int just_found = f->note.key && f->note.announced == f->now;
    const int eager = !f->note.key && pitch->level > FRCN_NOTES_EAGER_DB;
    const float fresh = f->network.logits[LOGIT_FRESH] + (eager ? FRCN_NOTES_EAGER : 0);
    if (FRCN_NOTES_PROMPT && pitch->voiced && fresh > frcn_notes_thresholds[LOGIT_FRESH] && !just_found) {
        event = answer(f, event);
    }
    if (f->note.key && f->voiced >> FOLLOWED_AGE & 1) {
        event = follow_pitch(f, event, f->now - FOLLOWED_AGE,
                             frcn_notes_frame(&f->network, FOLLOWED_AGE)[COLUMN_KEY]);
    }
    return (size_t)(event - events);
}

COMPACT size_t frcn_notes_flush(frcn_notes *notes, frcn_note_event *event) {
    finder *f = (finder *)notes;
    const int32_t end =
        f->sounding_until > f->now - FRCN_NOTES_AHEAD ? f->heard - f->drained : f->sounding_until;
    const size_t count = (size_t)(end_note(f, event, end) - event);
    const float tuning = f->tuning;
    frcn_notes_init(notes);
    f->tuning = tuning;
    return count;
}

COMPACT size_t frcn_notes_drain(frcn_notes *notes, frcn_note_event events[FRCN_MAX_NOTE_EVENTS]) {
    finder *f = (finder *)notes;
    while (f->heard && f->drained < FRCN_NOTES_AHEAD) {
        const frcn_pitch silence = {.index = f->first + (uint32_t)f->heard, .level = FRCN_NOTES_FLOOR_DB};
        const int32_t drained = f->drained;
        const size_t count = frcn_notes_push(notes, &silence, events);
        f->drained = drained + 1;
        if (count) {
            return count;
        }
    }
    return frcn_notes_flush(notes, events);
}
