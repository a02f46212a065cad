/* Notes from a stream of pitches. codegen/stages/notes.py explains the constants, and is the reference.
 *
 * Every voiced frame joins a candidate. A candidate near the sounding note is absorbed by it. Any other
 * becomes a note once it has held its pitch for long enough, which vibrato and glides never do. */
#include <math.h>
#include <string.h>

#include "frcn_functions.h"

#define KEY_OF_1_HZ -36.376317f
/* Flash is scarcer here than time. */
#define COMPACT FRCN_COLD_CODE __attribute__((noinline))

enum { HIGHEST_DATA = 127, PLAIN_RELEASE = 64, BEND_CENTRE = 8192, BEND_PER_SEMITONE = 4096 };
enum { NO_ATTACK, FRESH_ATTACK, FEEBLE_ATTACK }; /* a feeble one has failed to repeat the note */
enum { NO_CANDIDATE, SMOOTH_CANDIDATE, ABRUPT_CANDIDATE };

typedef struct {
    float hz, weight; /* frames count by their confidence */
} mean;

/* The latest attack that stood out, until a note claims it or it goes stale. */
typedef struct {
    uint32_t kind, start;
    float usual;
    float trough;       /* the lowest level of late */
    float bar;          /* what a later attack must beat; it fades */
    float repeat_level; /* that the sound must reach, for this to be the same note again */
} attack;

typedef struct {
    uint32_t kind, start;
    float speed;      /* at its start, in keys a frame */
    float low, high;  /* the keys that it has reached */
    uint32_t arrival; /* when it last reached further */
    mean whole, held; /* since its start, and since its arrival */
    float level;      /* the highest */
} candidate;

typedef struct {
    uint32_t key; /* 0 while none sounds */
    uint32_t start;
    mean pitch;
    float level;    /* the highest near its start */
    float last_key; /* of the latest bend */
    float tuning;   /* keys from 440 Hz to A4 */
} note;

/* Times are indices of frames, and only their differences matter, so they may wrap. */
typedef struct FRCN_MAY_ALIAS {
    uint32_t now, next;
    uint32_t voiced_until; /* the frame after the latest voiced one */
    uint32_t earliest;     /* at which another note could start */
    uint32_t parted;       /* the frame after the latest at the last note's pitch, voiced or not */
    float last_key;        /* of the latest voiced frame */
    float wobble;          /* how far the pitch has lately moved in a frame */
    attack attack;
    candidate candidate;
    note note;
} finder;
typedef char finder_fits[sizeof(finder) <= sizeof(frcn_notes) ? 1 : -1];

COMPACT static float key_of(float hz) {
    return KEY_OF_1_HZ + 17.312340f * frcn_log(hz);
}

static uint32_t shorter(uint32_t a, uint32_t b) {
    return a < b ? a : b;
}

static float lower(float a, float b) {
    return a < b ? a : b;
}

static float higher(float a, float b) {
    return a > b ? a : b;
}

static uint32_t whole_within(float x, float low, float high) {
    return (uint32_t)(lower(higher(x, low), high) + 0.5f);
}

COMPACT static void blend(mean *into, float hz, float weight) {
    into->weight += weight;
    into->hz += (hz - into->hz) * (weight / into->weight);
}

/* Writes an event of the sounding note, and returns the place for the next. */
COMPACT static frcn_note_event *emit(const note *n, frcn_note_event *event, uint32_t kind, uint32_t index,
                                     float hz) {
    event->kind = kind;
    event->index = index;
    event->frequency = hz;
    event->bend = key_of(hz) - n->tuning - (float)n->key;
    event->key = n->key;
    event->velocity =
        whole_within(FRCN_NOTES_VELOCITY + FRCN_NOTES_VELOCITY_PER_DB * n->level, 1, HIGHEST_DATA);
    return event + 1;
}

COMPACT static frcn_note_event *end_note(finder *f, frcn_note_event *event, uint32_t index) {
    if (f->note.key) {
        event = emit(&f->note, event, FRCN_NOTE_OFF, index, f->note.pitch.hz);
        f->note.key = 0;
        f->earliest = index;
    }
    return event;
}

static void hear_attack(finder *f, const frcn_pitch *pitch) {
    attack *a = &f->attack;
    const float doubt = pitch->voiced ? 1 - pitch->confidence : 0;
    a->trough = higher(a->trough, pitch->level - FRCN_NOTES_DEEPEST_TROUGH);
    a->trough = lower(pitch->level, a->trough + FRCN_NOTES_TROUGH_RATE * (pitch->level - a->trough));
    const float size = pitch->attack + FRCN_NOTES_RISE * (pitch->level - a->trough);
    const float novelty = size - FRCN_NOTES_HABIT * a->usual + FRCN_NOTES_DOUBT * doubt;
    a->usual += FRCN_NOTES_USUAL_RATE * (lower(size, FRCN_NOTES_USUAL_LIMIT) - a->usual);
    a->bar += FRCN_NOTES_BAR_RATE * (FRCN_NOTES_NOVELTY - a->bar);
    if (f->now - a->start > FRCN_NOTES_STALE) {
        a->kind = NO_ATTACK;
    }
    const int young = f->note.key && f->now - f->note.start <= FRCN_NOTES_YOUNG;
    if (!young && novelty > higher(a->bar, FRCN_NOTES_NOVELTY)) {
        a->kind = FRESH_ATTACK;
        a->start = f->now;
        a->bar = novelty;
        a->repeat_level = a->trough + FRCN_NOTES_REPEAT - FRCN_NOTES_REPEAT_PER_NOVELTY * novelty;
        f->candidate.kind = NO_CANDIDATE;
    }
}

static void grow_candidate(finder *f, const frcn_pitch *pitch, float key) {
    candidate *c = &f->candidate;
    const float move = fabsf(key - f->last_key);
    const int abrupt = f->voiced_until != f->now || move > FRCN_NOTES_LEAP;
    const int fresh = abrupt || c->kind == NO_CANDIDATE;
    if (fresh) {
        c->kind = abrupt ? ABRUPT_CANDIDATE : SMOOTH_CANDIDATE;
        c->start = f->now;
        c->speed = higher(move, FRCN_NOTES_SLOWEST_GLIDE);
        c->low = key;
        c->high = key;
        c->whole.weight = 0;
        c->level = pitch->level;
    }
    if (fresh || key < c->low - FRCN_NOTES_MARGIN || key > c->high + FRCN_NOTES_MARGIN) {
        c->low = lower(key, c->low);
        c->high = higher(key, c->high);
        c->arrival = f->now;
        c->held.weight = 0;
    }
    const float weight = pitch->confidence + FRCN_NOTES_LEAST_WEIGHT;
    blend(&c->whole, pitch->frequency, weight);
    blend(&c->held, pitch->frequency, weight);
    c->level = higher(pitch->level, c->level);
    f->wobble += FRCN_NOTES_WOBBLE_RATE * (lower(move, FRCN_NOTES_WOBBLE_LIMIT) - f->wobble);
    f->last_key = key;
    f->voiced_until = f->now + 1;
}

static void absorb_candidate(finder *f) {
    blend(&f->note.pitch, f->candidate.whole.hz, f->candidate.whole.weight);
    if (f->now - f->note.start < FRCN_NOTES_SWELL) {
        f->note.level = higher(f->candidate.level, f->note.level);
    }
    f->candidate.kind = NO_CANDIDATE;
}

/* Whether the candidate is a note. One that is only more of the sounding note is absorbed. */
static int judge_candidate(finder *f, float level) {
    const candidate *c = &f->candidate;
    const float held = c->held.weight;
    const int struck = f->attack.kind == FRESH_ATTACK;
    const float after_leap = struck ? FRCN_NOTES_HOLD_STRUCK : FRCN_NOTES_HOLD_UNSTRUCK;
    if (!f->note.key) {
        return held >= after_leap || f->now - c->start >= FRCN_NOTES_PATIENCE;
    }
    const float centre = key_of(f->note.pitch.hz);
    const float step = FRCN_NOTES_STEP + FRCN_NOTES_STEP_PER_WOBBLE * f->wobble;
    if (fabsf(key_of(c->held.hz) - centre) > step) {
        if (struck || c->kind == ABRUPT_CANDIDATE) {
            return held >= after_leap;
        }
        /* A glide at the speed with which the candidate left would have reached further by now. */
        const int stopped = held * c->speed >= FRCN_NOTES_STOPPED * FRCN_NOTES_MARGIN;
        return stopped && held >= FRCN_NOTES_HOLD_SLURRED + FRCN_NOTES_HOLD_PER_WOBBLE * f->wobble;
    }
    if (!struck && fabsf(key_of(c->whole.hz) - centre) <= FRCN_NOTES_NEAR * step) {
        absorb_candidate(f);
    }
    if (struck && held >= FRCN_NOTES_HOLD_REPEATED) {
        f->attack.kind = FEEBLE_ATTACK;
        return level > f->attack.repeat_level;
    }
    return 0;
}

/* How many frames ago the candidate's note began. */
static uint32_t age_of_candidate(const finder *f) {
    const candidate *c = &f->candidate;
    if (f->attack.kind != NO_ATTACK) {
        /* Where one note gives way to another, the parting of the pitch is a second witness. */
        const uint32_t by_attack = f->now - f->attack.start + FRCN_NOTES_ATTACK_LATE;
        const uint32_t by_pitch = f->now - f->parted;
        const int agree = by_pitch + FRCN_NOTES_WITNESS - by_attack <= 2 * FRCN_NOTES_WITNESS;
        return agree && f->parted != f->next ? (by_attack + by_pitch + 1) / 2 : by_attack;
    }
    const uint32_t age = f->now - c->start + FRCN_NOTES_PITCH_LATE;
    if (f->note.key) {
        return shorter(age, f->now - c->arrival + FRCN_NOTES_SLIDE);
    }
    /* A short gap with no attack after it is two notes overlapping, of which the tracker heard neither. */
    return c->start - f->earliest <= FRCN_NOTES_BRIDGE ? f->now - f->earliest : age;
}

static frcn_note_event *start_note(finder *f, frcn_note_event *event) {
    const uint32_t start = f->now - shorter(age_of_candidate(f), f->now - f->earliest);
    event = end_note(f, event, start);
    f->note.key = whole_within(key_of(f->candidate.held.hz) - f->note.tuning, 1, HIGHEST_DATA);
    f->note.start = start;
    f->note.pitch = f->candidate.held;
    f->note.level = f->candidate.level;
    f->note.last_key = 0; /* so that a bend follows */
    f->earliest = start + 1;
    f->attack.kind = NO_ATTACK;
    f->candidate.kind = NO_CANDIDATE;
    return emit(&f->note, event, FRCN_NOTE_ON, start, f->note.pitch.hz);
}

void frcn_notes_init(frcn_notes *notes) {
    memset(notes, 0, sizeof *notes);
}

COMPACT frcn_status frcn_notes_set_a4(frcn_notes *notes, float a4) {
    if (!(a4 >= 55 && a4 <= 3520)) {
        return FRCN_BAD_A4;
    }
    ((finder *)notes)->note.tuning = key_of(a4) - key_of(440);
    return FRCN_OK;
}

COMPACT size_t frcn_notes_push(frcn_notes *notes, const frcn_pitch *pitch,
                               frcn_note_event events[FRCN_MAX_NOTE_EVENTS]) {
    finder *f = (finder *)notes;
    frcn_note_event *event = events;
    if (pitch->index != f->next) {
        event += frcn_notes_flush(notes, event);
        f->earliest = pitch->index;
    }
    f->now = pitch->index;
    f->next = f->now + 1;
    hear_attack(f, pitch);
    if (fabsf(pitch->frequency - f->note.pitch.hz) < FRCN_NOTES_SAME_PITCH * pitch->frequency) {
        f->parted = f->next;
    }
    if (pitch->voiced) {
        const float key = key_of(pitch->frequency);
        grow_candidate(f, pitch, key);
        if (judge_candidate(f, pitch->level)) {
            event = start_note(f, event);
        }
        /* What follows a leap or an attack is the next note's pitch. */
        const int own =
            f->note.key && f->candidate.kind != ABRUPT_CANDIDATE && f->attack.kind != FRESH_ATTACK;
        if (own && fabsf(key - f->note.last_key) >= FRCN_NOTES_LEAST_BEND) {
            f->note.last_key = key;
            event = emit(&f->note, event, FRCN_NOTE_BEND, f->now, pitch->frequency);
        }
    } else if (f->now - f->voiced_until >= FRCN_NOTES_RELEASE) {
        event = end_note(f, event, f->voiced_until);
    }
    return (size_t)(event - events);
}

COMPACT size_t frcn_notes_flush(frcn_notes *notes, frcn_note_event *event) {
    finder *f = (finder *)notes;
    const size_t count = (size_t)(end_note(f, event, f->voiced_until) - event);
    const float tuning = f->note.tuning;
    frcn_notes_init(notes);
    f->note.tuning = tuning;
    return count;
}

COMPACT void frcn_note_midi(const frcn_note_event *event, uint32_t channel,
                            uint8_t message[FRCN_MIDI_BYTES]) {
    uint32_t status = 0x90;
    uint32_t data = event->key | event->velocity << 7;
    if (event->kind == FRCN_NOTE_OFF) {
        status = 0x80;
        data = event->key | PLAIN_RELEASE << 7;
    } else if (event->kind == FRCN_NOTE_BEND) {
        status = 0xe0;
        data = whole_within(BEND_CENTRE + BEND_PER_SEMITONE * event->bend, 0, 2 * BEND_CENTRE - 1);
    }
    message[0] = (uint8_t)(status | (channel & 15));
    message[1] = (uint8_t)(data & HIGHEST_DATA);
    message[2] = (uint8_t)(data >> 7);
}

COMPACT void frcn_midi_reset(uint32_t channel, uint8_t messages[FRCN_MIDI_RESET_MESSAGES][FRCN_MIDI_BYTES]) {
    /* Choose registered parameter 0, set it to 2 semitones and 0 cents, choose none, and centre the wheel. */
    static const uint8_t reset[FRCN_MIDI_RESET_MESSAGES][FRCN_MIDI_BYTES] = {
        {0xb0, 101, 0},   {0xb0, 100, 0},   {0xb0, 6, 2},  {0xb0, 38, 0},
        {0xb0, 101, 127}, {0xb0, 100, 127}, {0xe0, 0, 64},
    };
    memcpy(messages, reset, sizeof reset);
    for (int i = 0; i < FRCN_MIDI_RESET_MESSAGES; i++) {
        messages[i][0] |= channel & 15;
    }
}
