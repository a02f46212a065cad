/* The public functions: samples are gathered into windows, and each window goes through the stages. */
#include <float.h>

#include "frcn_functions.h"
#include "frcn_simd.h"
#include "frcn_stream.h"

#define LARGEST_SAMPLE 0x4f800000 /* 2^32, as bits; squares of sums of such samples stay finite */
#define INFINITE 0x7f800000
#define SIGN 0x80000000

enum { BEHIND = FRCN_WINDOW - FRCN_AHEAD, WORK_FLOATS = FRCN_WORK_BYTES / sizeof(float) };

typedef enum { FLOATS, INTEGERS, SILENCE } sample_kind;

typedef union {
    float real;
    uint32_t bits;
} float_bits;

typedef char stream_fits[sizeof(frcn_stream) <= sizeof(frcn_state) ? 1 : -1];
typedef char slack_fits[FRCN_RESAMPLER_SLACK <= FRCN_WINDOW_SLACK ? 1 : -1];

static void *work_of(frcn_stream *stream) {
    return stream->work + -(uintptr_t)stream->work % FRCN_WORK_ALIGNMENT;
}

void *frcn_work(frcn_state *state) {
    return work_of((frcn_stream *)state);
}

float *frcn_spare_window(frcn_state *state) {
    return (float *)frcn_work(state) + WORK_FLOATS - FRCN_WINDOW;
}

frcn_options frcn_defaults(void) {
    return (frcn_options){
        .rate = FRCN_RATE,
        .lag = FRCN_DEFAULT_LAG,
        .fmin = FRCN_LOWEST_HZ,
        .fmax = FRCN_HIGHEST_HZ,
        .threshold = FRCN_DEFAULT_THRESHOLD,
        .silence = FRCN_DEFAULT_SILENCE,
    };
}

/* Floats are checked by their bits, because -ffast-math lets a compiler assume that none is NaN. */
static int is_level(float decibels) {
    const uint32_t bits = (float_bits){decibels}.bits;
    return bits == 0 || (bits >= SIGN && bits <= SIGN + INFINITE);
}

INLINE float finite_sample(float sample) {
    float_bits both = {sample};
    const uint32_t size = both.bits & ~SIGN;
    if (size > LARGEST_SAMPLE) {
        both.bits = size >= INFINITE ? 0 : both.bits - size + LARGEST_SAMPLE;
    }
    return both.real;
}

FRCN_COLD_CODE frcn_status frcn_init(frcn_state *state, const frcn_options *options) {
    frcn_stream *stream = (frcn_stream *)state;
    const frcn_options chosen = options ? *options : frcn_defaults();
    if (chosen.rate < FRCN_LOWEST_RATE || chosen.rate > FRCN_HIGHEST_RATE) {
        return FRCN_BAD_RATE;
    }
    if (!is_level(chosen.silence)) {
        return FRCN_BAD_SILENCE;
    }
    const frcn_status status = frcn_start_decoder(&stream->decoder, &chosen);
    if (status != FRCN_OK) {
        return status;
    }
    memset(stream, 0, offsetof(frcn_stream, decoder));
    for (int frame = 0; frame < FRCN_LOUDNESS_FRAMES; frame++) {
        stream->loudness[frame].level = -FLT_MAX;
    }
    /* Allowing for the resampler's delay keeps frame times the same at every rate. */
    stream->filled = BEHIND - frcn_start_resampler(&stream->resampler, chosen.rate, FRCN_RATE);
    return FRCN_OK;
}

/* Copies `count` samples, from the one at `first` on, as finite floats. */
OUTLINE void convert(float *to, const void *samples, size_t first, size_t count, sample_kind kind) {
    if (kind == FLOATS) {
        for (size_t i = 0; i < count; i++) {
            to[i] = finite_sample(((const float *)samples)[first + i]);
        }
    } else if (kind == INTEGERS) {
        for (size_t i = 0; i < count; i++) {
            to[i] = (float)((const int16_t *)samples)[first + i] * (1.0f / 32768);
        }
    } else {
        memset(to, 0, count * sizeof *to);
    }
}

/* Takes up to `count` samples, but none once the window is full. Returns how many it took. */
OUTLINE size_t fill(frcn_stream *stream, const void *samples, size_t first, size_t count, sample_kind kind) {
    const size_t wanted = frcn_inputs_for(&stream->resampler, FRCN_WINDOW - stream->filled);
    const uint32_t taken = (uint32_t)FRCN_MIN(FRCN_MIN(count, wanted), WORK_FLOATS);
    float *end = stream->window + stream->filled;
    if (stream->resampler.from == FRCN_RATE) {
        convert(end, samples, first, taken, kind);
        stream->filled += taken;
    } else {
        convert(work_of(stream), samples, first, taken, kind);
        stream->filled += frcn_resample(&stream->resampler, work_of(stream), taken, end);
    }
    return taken;
}

/* Runs the network on the frame, and gives the sum of its squared magnitudes. */
FRCN_LIGHT_CODE OUTLINE frcn_outputs analyse(frcn_stream *stream, float *power) {
    vec largest = {0};
    vec squares = {0};
    for (int bin = 0; bin < FRCN_ROW; bin += FRCN_LANES) {
        const vec magnitude = vload(stream->frame + bin);
        largest = vmax(largest, magnitude);
        squares = vfma(magnitude, magnitude, squares);
    }
    const float loudest = vlargest(largest);
    *power = vsum(squares);
    if (loudest > FRCN_LOUDEST_BIN) {
        for (int bin = 0; bin < FRCN_BINS; bin++) {
            stream->frame[bin] /= loudest;
        }
        *power /= loudest * loudest; /* or the memory would dwell on a burst */
    }
    return frcn_run_network(work_of(stream), stream->frame);
}

/* Moves the window on by one hop. A small libc's memmove would go a byte at a time. */
static void slide(frcn_stream *stream) {
    enum { TOGETHER = FRCN_LANES < 8 ? 8 / FRCN_LANES : 1 };
    float *to = stream->window;
    while (to < stream->window + FRCN_WINDOW + FRCN_WINDOW_SLACK - FRCN_HOP) {
        UNROLLED
        for (int n = 0; n < TOGETHER; n++) {
            istore(to, iload(to + FRCN_HOP));
            to += FRCN_LANES;
        }
        OPAQUE(to);
    }
    stream->filled -= FRCN_HOP;
}

static void measure_loudness(frcn_stream *stream) {
    frcn_loudness moved = {frcn_level(stream->window), frcn_attack(&stream->dynamics, stream->frame)};
    for (int frame = 0; frame < FRCN_LOUDNESS_FRAMES; frame++) {
        const frcn_loudness older = stream->loudness[frame];
        stream->loudness[frame] = moved;
        moved = older;
    }
}

static void gate(const frcn_stream *stream, frcn_pitch *pitch, float level) {
    const float silence = stream->decoder.options.silence;
    if (silence < 0 && level < silence) {
        pitch->confidence = 0;
        pitch->voiced = 0;
    }
}

/* Completes the decoder's result for the frame that has `later` frames after it. */
OUTLINE void finish(frcn_stream *stream, frcn_pitch *pitch, uint32_t later) {
    const frcn_options *options = &stream->decoder.options;
    const float hz = frcn_exact_hz(&stream->phase, pitch->frequency, (int)later);
    pitch->frequency = hz < options->fmin ? options->fmin : hz > options->fmax ? options->fmax : hz;
    const frcn_loudness *loudness = stream->loudness + later;
    pitch->level = loudness->level;
    pitch->attack = loudness->attack;
    /* One frame's level can fall between two pulses of a low note. */
    float level = loudness->level;
    for (int frame = 1; frame < FRCN_GATE_FRAMES; frame++) {
        level = loudness[frame].level > level ? loudness[frame].level : level;
    }
    gate(stream, pitch, level);
}

/* Runs the full window. Returns how many results that gave, 0 or 1. */
OUTLINE size_t advance(frcn_stream *stream, frcn_pitch *pitch) {
    float power;
    frcn_run_frontend(work_of(stream), stream->window, stream->frame);
    measure_loudness(stream);
    const frcn_outputs outputs = analyse(stream, &power);
    const size_t written =
        frcn_decode(&stream->decoder, outputs, stream->frame, power, work_of(stream), pitch);
    if (written) {
        frcn_measure_phase(&stream->phase, stream->window, pitch->frequency);
        finish(stream, pitch, stream->decoder.options.lag);
    }
    slide(stream);
    return written;
}

OUTLINE size_t push(frcn_stream *stream, const void *samples, size_t count, frcn_pitch *pitches,
                    sample_kind kind) {
    size_t written = 0;
    for (size_t next = 0; next < count;) {
        next += fill(stream, samples, next, count - next, kind);
        if (stream->filled >= FRCN_WINDOW) {
            written += advance(stream, pitches + written);
        }
    }
    return written;
}

size_t frcn_push(frcn_state *state, const float *samples, size_t count, frcn_pitch *pitches) {
    return push((frcn_stream *)state, samples, count, pitches, FLOATS);
}

size_t frcn_push_int16(frcn_state *state, const int16_t *samples, size_t count, frcn_pitch *pitches) {
    return push((frcn_stream *)state, samples, count, pitches, INTEGERS);
}

FRCN_COLD_CODE size_t frcn_flush(frcn_state *state, frcn_pitch pitches[FRCN_FLUSH_PITCHES]) {
    frcn_stream *stream = (frcn_stream *)state;
    size_t written = 0;
    /* A frame is owed for as long as its instant lies within the input. */
    int ahead = (int)(stream->filled + frcn_outputs_owed(&stream->resampler)) - BEHIND;
    for (; ahead > 0; ahead -= FRCN_HOP) {
        const size_t wanted = frcn_inputs_for(&stream->resampler, FRCN_WINDOW - stream->filled);
        written += push(stream, NULL, wanted, pitches + written, SILENCE);
    }
    for (size_t left = frcn_drain(&stream->decoder, work_of(stream), pitches + written); left > 0; left--) {
        finish(stream, pitches + written++, (uint32_t)left - 1);
    }
    frcn_init(state, &stream->decoder.options);
    return written;
}

FRCN_LIGHT_CODE frcn_pitch frcn_frame(frcn_state *state, const float window[FRCN_WINDOW]) {
    frcn_stream *stream = (frcn_stream *)state;
    float *copy = frcn_spare_window(state);
    float power;
    convert(copy, window, 0, FRCN_WINDOW, FLOATS);
    const float level = frcn_level(copy);
    frcn_run_frontend(work_of(stream), copy, stream->frame);
    frcn_pitch pitch = frcn_lone_pitch(&stream->decoder, analyse(stream, &power));
    pitch.level = level;
    gate(stream, &pitch, level);
    return pitch;
}

void frcn_features(frcn_state *state, const float window[FRCN_WINDOW], float frame[FRCN_BINS]) {
    frcn_run_frontend(frcn_work(state), window, frame);
}

float frcn_logits(frcn_state *state, const float frame[FRCN_BINS], float logits[FRCN_BINS]) {
    const frcn_outputs outputs = frcn_run_network(frcn_work(state), frame);
    memcpy(logits, outputs.logits, FRCN_BINS * sizeof *logits);
    return outputs.voicing;
}
