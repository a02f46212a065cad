/* The public functions: samples are gathered into windows, and each window goes through the stages. */
#include "frcn_decoder.h"
#include "frcn_simd.h"

#define LARGEST_SAMPLE 0x4f800000 /* 2^32, as bits; squares of sums of such samples stay finite */
#define INFINITE 0x7f800000
#define LOUDEST_BIN 2.0f /* above anything that samples within full scale can give */

enum { LONGEST_LOWPASS = 2 * FRCN_LOWPASS_REACH * 3 + 1, ALIGNMENT = 64 };

typedef struct FRCN_MAY_ALIAS {
    float window[FRCN_WINDOW], frame[FRCN_ROW];
    frcn_decoder decoder;
    uint32_t filled;
    uint32_t factor, newest, until_output; /* of the decimator */
    float history[2 * LONGEST_LOWPASS];    /* a ring, written twice so that any span is contiguous */
    char work[FRCN_WORK_BYTES + ALIGNMENT];
} stream;
typedef char stream_fits[sizeof(stream) <= sizeof(frcn_state) ? 1 : -1];

static void *work_of(stream *s) { return s->work + -(uintptr_t)s->work % ALIGNMENT; }

frcn_options frcn_defaults(void) {
    return (frcn_options){FRCN_RATE, FRCN_DEFAULT_LAG, FRCN_LOWEST_HZ, FRCN_HIGHEST_HZ, FRCN_DEFAULT_THRESHOLD, 0};
}

frcn_status frcn_init(frcn_state *state, const frcn_options *options) {
    stream *s = (stream *)state;
    const frcn_options chosen = options ? *options : frcn_defaults();
    const uint32_t factor = chosen.rate / FRCN_RATE;
    if (chosen.rate % FRCN_RATE || factor < 1 || factor > 3) return FRCN_BAD_RATE;
    const frcn_status status = frcn_start_decoder(&s->decoder, &chosen);
    if (status != FRCN_OK) return status;
    memset(s->window, 0, sizeof s->window), memset(s->frame, 0, sizeof s->frame);
    memset(s->history, 0, sizeof s->history);
    s->filled = FRCN_WINDOW - FRCN_AHEAD;
    /* Waiting out the delay of the lowpass keeps frame times the same at every rate. */
    s->factor = factor, s->newest = 0, s->until_output = FRCN_LOWPASS_REACH * factor + 1;
    return FRCN_OK;
}

/* Works on bits, because -ffast-math lets a compiler assume that no float is NaN. */
INLINE float finite_sample(float sample) {
    union { float real; uint32_t bits; } both = {sample};
    const uint32_t size = both.bits & 0x7fffffff;
    both.bits = size >= INFINITE ? 0 : size > LARGEST_SAMPLE ? both.bits - size + LARGEST_SAMPLE : both.bits;
    return both.real;
}

static frcn_outputs analyse(stream *s, const float *window, float *power) {
    frcn_run_frontend(work_of(s), window, s->frame);
    vec largest = {0}, squares = {0};
    for (int bin = 0; bin < FRCN_ROW; bin += FRCN_LANES) {
        const vec magnitude = vload(s->frame + bin);
        largest = vmax(largest, magnitude), squares = vfma(magnitude, magnitude, squares);
    }
    const float loudest = vlargest(largest);
    *power = vsum(squares);
    if (loudest > LOUDEST_BIN) /* louder than anything that the network has learnt from */
        for (int bin = 0; bin < FRCN_BINS; bin++) s->frame[bin] /= loudest;
    return frcn_run_network(work_of(s), s->frame);
}

/* Runs the full window and moves it on by one hop. Returns how many results that gave, 0 or 1. */
static size_t advance(stream *s, frcn_pitch *pitch) {
    float power;
    const frcn_outputs outputs = analyse(s, s->window, &power);
    s->filled = FRCN_WINDOW - FRCN_HOP;
    memmove(s->window, s->window + FRCN_HOP, s->filled * sizeof(float));
    return frcn_decode(&s->decoder, outputs, power, work_of(s), pitch);
}

static void decimate(stream *s, float sample) {
    const uint32_t length = 2 * FRCN_LOWPASS_REACH * s->factor + 1;
    s->newest = (s->newest ? s->newest : length) - 1;
    s->history[s->newest] = s->history[s->newest + length] = sample;
    if (--s->until_output) return;
    const float *taps = s->factor == 2 ? frcn_lowpass_32k : frcn_lowpass_48k, *past = s->history + s->newest;
    float sum = taps[length / 2] * past[length / 2];
    for (uint32_t i = 0; i < length / 2; i++) sum += taps[i] * (past[i] + past[length - 1 - i]);
    s->window[s->filled++] = sum;
    s->until_output = s->factor;
}

INLINE float sample_at(const void *samples, size_t index, int is_int16) {
    if (is_int16) return (float)((const int16_t *)samples)[index] * (1.0f / 32768);
    return finite_sample(((const float *)samples)[index]);
}

INLINE size_t push(stream *s, const void *samples, size_t count, frcn_pitch *pitches, int is_int16) {
    size_t written = 0;
    for (size_t next = 0; next < count;) {
        if (s->factor > 1) {
            decimate(s, sample_at(samples, next++, is_int16));
        } else {
            const size_t room = FRCN_WINDOW - s->filled, taken = count - next < room ? count - next : room;
            float *end = s->window + s->filled;
            for (size_t i = 0; i < taken; i++) end[i] = sample_at(samples, next + i, is_int16);
            s->filled += (uint32_t)taken, next += taken;
        }
        if (s->filled == FRCN_WINDOW) written += advance(s, pitches + written);
    }
    return written;
}

size_t frcn_push(frcn_state *state, const float *samples, size_t count, frcn_pitch *pitches) {
    return push((stream *)state, samples, count, pitches, 0);
}

size_t frcn_push_int16(frcn_state *state, const int16_t *samples, size_t count, frcn_pitch *pitches) {
    return push((stream *)state, samples, count, pitches, 1);
}

size_t frcn_flush(frcn_state *state, frcn_pitch pitches[FRCN_FLUSH_PITCHES]) {
    static const int16_t silence[3 * FRCN_LOWPASS_REACH] = {0};
    stream *s = (stream *)state;
    size_t written = s->factor > 1 ? frcn_push_int16(state, silence, s->factor * FRCN_LOWPASS_REACH, pitches) : 0;
    for (int ahead = (int)s->filled - (FRCN_WINDOW - FRCN_AHEAD); ahead > 0; ahead -= FRCN_HOP) {
        memset(s->window + s->filled, 0, (FRCN_WINDOW - s->filled) * sizeof(float));
        written += advance(s, pitches + written);
    }
    written += frcn_drain(&s->decoder, work_of(s), pitches + written);
    frcn_init(state, &s->decoder.options);
    return written;
}

float *frcn_spare_window(frcn_state *state) {
    return (float *)work_of((stream *)state) + FRCN_WORK_BYTES / sizeof(float) - FRCN_WINDOW;
}

frcn_pitch frcn_frame(frcn_state *state, const float window[FRCN_WINDOW]) {
    stream *s = (stream *)state;
    float *copy = frcn_spare_window(state), power;
    for (int i = 0; i < FRCN_WINDOW; i++) copy[i] = finite_sample(window[i]);
    return frcn_lone_pitch(&s->decoder, analyse(s, copy, &power));
}

void frcn_features(frcn_state *state, const float window[FRCN_WINDOW], float frame[FRCN_BINS]) {
    frcn_run_frontend(work_of((stream *)state), window, frame);
}

float frcn_logits(frcn_state *state, const float frame[FRCN_BINS], float logits[FRCN_BINS]) {
    const frcn_outputs outputs = frcn_run_network(work_of((stream *)state), frame);
    memcpy(logits, outputs.logits, FRCN_BINS * sizeof *logits);
    return outputs.voicing;
}
