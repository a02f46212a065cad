/* frcn: neural pitch tracking. Samples in; frequency, confidence and voicing out, for every hop.
 *
 *     static frcn_state state;
 *     frcn_pitch pitches[FRCN_MAX_PITCHES(BLOCK)];
 *     frcn_init(&state, NULL);
 *     size_t count = frcn_push_int16(&state, samples, BLOCK, pitches);
 *
 * The library has no heap and no mutable globals. Separate states may run on separate threads. */
#ifndef FRCN_H
#define FRCN_H

#include <stddef.h>
#include <stdint.h>

/* The build: FRCN_VERSION, FRCN_MODEL_HASH, FRCN_WIDTH, FRCN_ARITH, FRCN_POLICY, FRCN_KERNEL,
 * FRCN_STATE_BYTES.
 * Time: FRCN_RATE, FRCN_LOWEST_RATE, FRCN_HIGHEST_RATE, FRCN_HOP, FRCN_WINDOW, FRCN_AHEAD, FRCN_MAX_LAG.
 * Pitch: FRCN_BINS, FRCN_BINS_PER_OCTAVE, FRCN_LOWEST_HZ, FRCN_HIGHEST_HZ.
 * Options: FRCN_DEFAULT_LAG, FRCN_DEFAULT_THRESHOLD, FRCN_DEFAULT_SILENCE.
 * The self-test: FRCN_TOLERANCE, FRCN_FEATURE_TOLERANCE, FRCN_CENTS_TOLERANCE. */
#include "frcn_config.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Room enough, at any rate, for the results of pushing `samples` samples, and for those of a flush. */
#define FRCN_MAX_PITCHES(samples) ((samples) / (FRCN_HOP / 2) + 1)
#define FRCN_FLUSH_PITCHES (FRCN_AHEAD / FRCN_HOP + FRCN_MAX_LAG + 2)

/* All memory that the library writes, apart from a little stack. It holds no pointers. */
typedef struct {
    uint32_t opaque[FRCN_STATE_BYTES / 4];
} frcn_state;

typedef struct {
    uint32_t rate;    /* of the samples: any from 8000 to 384000 Hz */
    uint32_t lag;     /* later frames that smooth each result, 0 to FRCN_MAX_LAG; each delays it by a hop */
    float fmin, fmax; /* the range to search, in Hz */
    float threshold;  /* the confidence from which a frame is voiced */
    float silence;    /* dBFS, below which a frame is unvoiced; 0 for no such threshold */
} frcn_options;

typedef struct {
    uint32_t index;   /* frame i describes the instant i FRCN_HOP / FRCN_RATE seconds */
    float frequency;  /* Hz, given on unvoiced frames too */
    float confidence; /* 0 to 1 */
    int32_t voiced;   /* 0 or 1 */
    float level;      /* dBFS around that instant */
    float attack;     /* how much new sound begins there; 0 for none */
} frcn_pitch;

typedef enum {
    FRCN_OK,
    FRCN_BAD_RATE,
    FRCN_BAD_LAG,
    FRCN_BAD_RANGE,
    FRCN_BAD_THRESHOLD,
    FRCN_BAD_SILENCE,
    FRCN_BAD_A4
} frcn_status;

/* 16 kHz, the model's whole range, the lag and threshold of its checkpoint, and FRCN_DEFAULT_SILENCE. */
frcn_options frcn_defaults(void);

/* Starts a stream. `options` may be NULL for the defaults. On an error the state is left as it was. */
frcn_status frcn_init(frcn_state *state, const frcn_options *options);

/* Takes any number of samples, with full scale at 1, and returns how many results it wrote.
 * Results do not depend on how the stream is cut into blocks. NaN and infinity count as silence. */
size_t frcn_push(frcn_state *state, const float *samples, size_t count, frcn_pitch *pitches);
size_t frcn_push_int16(frcn_state *state, const int16_t *samples, size_t count, frcn_pitch *pitches);

/* Ends the stream with the frames still owed, and starts a new one with the same options. */
size_t frcn_flush(frcn_state *state, frcn_pitch pitches[FRCN_FLUSH_PITCHES]);

/* A lock-free queue that hands samples from one writer, such as an interrupt, to one reader, which runs
 * the frames. Its fields are private. */
typedef struct {
    void *storage;
    uint32_t capacity, holds_int16;
    uint32_t head, overruns, lost; /* the writer's */
    uint32_t tail;                 /* the reader's */
} frcn_queue;

/* Starts an empty queue in the caller's array of `capacity` samples, before either side uses it.
 * The array should hold all that arrives during the slowest frame, and two blocks more. */
void frcn_queue_init(frcn_queue *queue, float *storage, size_t capacity);
void frcn_queue_init_int16(frcn_queue *queue, int16_t *storage, size_t capacity);

/* The writer: copies samples in, never waits, and returns how many fitted. The rest are lost, and counted.
 * Samples of the other type than the storage's are converted. */
size_t frcn_queue_write(frcn_queue *queue, const float *samples, size_t count);
size_t frcn_queue_write_int16(frcn_queue *queue, const int16_t *samples, size_t count);

/* The reader: pushes queued samples into `state`. Returns 1 as soon as that gives a result, and 0 once the
 * queue is empty. */
size_t frcn_queue_read(frcn_queue *queue, frcn_state *state, frcn_pitch *pitch);

/* The writes that did not fit, and the samples that they lost, since the start. Any thread may ask. */
uint32_t frcn_queue_overruns(const frcn_queue *queue);
uint32_t frcn_queue_lost(const frcn_queue *queue);

/* Notes, found in the results of a stream. One note sounds at a time. */
typedef struct {
    uint32_t opaque[208];
} frcn_notes;

typedef enum { FRCN_NOTE_ON = 1, FRCN_NOTE_BEND, FRCN_NOTE_OFF } frcn_note_kind;

/* When the pitch leaves the wheel's range, or comes to rest on another key, the note moves to that key by an
 * off and an on that have `continues` set. A synthesizer needs them; a list of notes skips them. */
typedef struct {
    uint32_t kind;      /* an frcn_note_kind */
    uint32_t index;     /* the frame that it belongs to, which is known a little later */
    float frequency;    /* Hz: as first heard (on), of this frame (bend), or of the whole note (off) */
    float bend;         /* semitones from `key` to `frequency` */
    uint32_t key;       /* MIDI's number, 69 for A4; the same in all events from an on to its off */
    uint32_t velocity;  /* 1 to 127: as first heard (on), or of the whole attack (off) */
    uint32_t continues; /* 0 or 1 */
} frcn_note_event;

#define FRCN_MAX_NOTE_EVENTS 3 /* from one result: off, on and bend */
#define FRCN_MIDI_BYTES 3
#define FRCN_MIDI_RESET_MESSAGES 7

/* Starts with no note, and with A4 at 440 Hz. */
void frcn_notes_init(frcn_notes *notes);

/* Sets the Hz of key 69, from 55 to 3520, at any time. A flush keeps it. On an error nothing changes. */
frcn_status frcn_notes_set_a4(frcn_notes *notes, float a4);

/* Takes a stream's next result, voiced or not, and returns how many events it wrote.
 * A result that does not follow the one before, as after a restart, ends the sounding note. */
size_t frcn_notes_push(frcn_notes *notes, const frcn_pitch *pitch,
                       frcn_note_event events[FRCN_MAX_NOTE_EVENTS]);

/* For the end of a recording: decides on its last frames, ends the note and starts afresh. Call it until it
 * writes no event. */
size_t frcn_notes_drain(frcn_notes *notes, frcn_note_event events[FRCN_MAX_NOTE_EVENTS]);

/* Ends the sounding note at once, if there is one, and starts afresh. Returns 0 or 1. */
size_t frcn_notes_flush(frcn_notes *notes, frcn_note_event *event);

/* The MIDI message for an event, on channel 0 to 15. Bends span two semitones each way, as in General MIDI.
 */
void frcn_note_midi(const frcn_note_event *event, uint32_t channel, uint8_t message[FRCN_MIDI_BYTES]);

/* The messages that announce that range and centre the wheel. Send them at the start, and after a flush. */
void frcn_midi_reset(uint32_t channel, uint8_t messages[FRCN_MIDI_RESET_MESSAGES][FRCN_MIDI_BYTES]);

/* One isolated frame of 16 kHz samples, which describes sample FRCN_WINDOW - FRCN_AHEAD, with no smoothing.
 * It uses the options given to frcn_init. This and the two stages below leave a stream undisturbed. */
frcn_pitch frcn_frame(frcn_state *state, const float window[FRCN_WINDOW]);

/* The front end: magnitudes of the variable-Q transform. Samples must be finite. */
void frcn_features(frcn_state *state, const float window[FRCN_WINDOW], float frame[FRCN_BINS]);

/* The network: writes the pitch logits and returns the voicing logit. */
float frcn_logits(frcn_state *state, const float frame[FRCN_BINS], float logits[FRCN_BINS]);

typedef struct {
    float logit_error; /* the largest, as a share of the frame's largest value; the limit is FRCN_TOLERANCE */
    float feature_error; /* the same for the front end; the limit is FRCN_FEATURE_TOLERANCE */
    float cents_error;   /* of the stream; the limit is FRCN_CENTS_TOLERANCE */
    uint32_t wrong_bins;
    uint32_t damaged_weights; /* 1 if the checksum of the constant tables is wrong */
    const char *stage;        /* the first stage that differs, or NULL */
} frcn_report;

/* The gate: checks each stage on inputs of its own, then the whole stream, and returns 1 if all agree with
 * the reference. It blocks for as long as a hundred frames or more take: mind the watchdog.
 * `report` may be NULL. Call frcn_init afterwards. */
int frcn_self_test(frcn_state *state, frcn_report *report);

#ifdef __cplusplus
}
#endif

#endif
