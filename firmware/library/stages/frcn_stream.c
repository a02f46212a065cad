/* The public functions: samples are gathered into windows, and each window goes through the stages. */
#include <float.h>

#include "frcn_channels.h"
#include "frcn_functions.h"
#include "frcn_math.h"
#include "frcn_stream.h"

#define LARGEST_SAMPLE 0x4f800000 /* 2^32, as bits; squares of sums of such samples stay finite */
#define INFINITE 0x7f800000
#define SIGN 0x80000000

enum { BEHIND = FRCN_WINDOW - FRCN_AHEAD, WORK_FLOATS = FRCN_WORK_BYTES / sizeof(float) };

typedef enum { FLOATS, INTEGERS, SILENCE } sample_kind;

typedef struct {
    const void *samples;
    sample_kind kind;
} source;

typedef union {
    float real;
    uint32_t bits;
} float_bits;

typedef char stream_fits[sizeof(frcn_stream) == sizeof(frcn_channel) ? 1 : -1];
typedef char slack_fits[FRCN_RESAMPLER_SLACK <= FRCN_WINDOW_SLACK ? 1 : -1];

static void *aligned(void *memory) {
    return (char *)memory + -(uintptr_t)memory % FRCN_WORK_ALIGNMENT;
}

void *frcn_work(frcn_state *state) {
    return aligned((frcn_stream *)state + 1);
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

FRCN_COLD_CODE OUTLINE frcn_status start(frcn_stream *stream, const frcn_options *options) {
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

/* Steps leave out an offset, and the resampler has not yet taken away what lies above the model's range. */
static void measure_swing(frcn_stream *stream, const float *inputs, uint32_t count) {
    uint32_t largest = stream->swings[0];
    float last = stream->last_input;
    uint32_t next = 0;
#if FRCN_LANES > 1
    if (count > FRCN_LANES) {
        vec steps = vsplat(fabsf(inputs[0] - last));
        for (next = 1; next + FRCN_LANES <= count; next += FRCN_LANES) {
            steps = vmax(steps, vabs(vload(inputs + next) - vload(inputs + next - 1)));
        }
        const uint32_t step = (float_bits){vlargest(steps)}.bits;
        largest = FRCN_MAX(largest, step);
        last = inputs[next - 1];
    }
#endif
    for (; next < count; next++) {
        const uint32_t step = (float_bits){fabsf(inputs[next] - last)}.bits;
        largest = FRCN_MAX(largest, step);
        last = inputs[next];
    }
    stream->swings[0] = largest;
    stream->last_input = last;
}

/* The swing of the window's calmest hop. Also makes room for the next hop's. */
static float lasting_swing(frcn_stream *stream) {
    uint32_t least = INFINITE;
    uint32_t moved = 0;
    for (int hop = 0; hop < FRCN_WINDOW / FRCN_HOP; hop++) {
        const uint32_t swing = stream->swings[hop];
        least = FRCN_MIN(least, swing);
        stream->swings[hop] = moved;
        moved = swing;
    }
    return (float_bits){.bits = least}.real;
}

/* Takes up to `count` samples, but none once the window is full. Returns how many it took. */
OUTLINE size_t fill(frcn_stream *stream, void *work, source from, size_t first, size_t count) {
    const size_t wanted = frcn_inputs_for(&stream->resampler, FRCN_WINDOW - stream->filled);
    const uint32_t taken = (uint32_t)FRCN_MIN(FRCN_MIN(count, wanted), WORK_FLOATS);
    const int resampled = stream->resampler.from != FRCN_RATE;
    float *end = stream->window + stream->filled;
    float *inputs = resampled ? work : end;
    convert(inputs, from.samples, first, taken, from.kind);
    measure_swing(stream, inputs, taken);
    stream->filled += resampled ? frcn_resample(&stream->resampler, inputs, taken, end) : taken;
    return taken;
}

/* Scales a frame that is beyond full scale down. Returns its largest bin as it was, and gives its power. */
FRCN_LIGHT_CODE OUTLINE float limit(float *frame, float *power) {
    vec largest = {0};
    vec squares = {0};
    for (int bin = 0; bin < FRCN_ROW; bin += FRCN_LANES) {
        const vec magnitude = vload(frame + bin);
        largest = vmax(largest, magnitude);
        squares = vfma(magnitude, magnitude, squares);
    }
    const float loudest = vlargest(largest);
    *power = vsum(squares);
    if (loudest > FRCN_LOUDEST_BIN) {
        for (int bin = 0; bin < FRCN_BINS; bin++) {
            frame[bin] /= loudest;
        }
        *power /= loudest * loudest; /* or the memory would dwell on a burst */
    }
    return loudest;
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

static void keep_loudness(frcn_stream *stream, frcn_loudness moved) {
    for (int frame = 0; frame < FRCN_LOUDNESS_FRAMES; frame++) {
        const frcn_loudness older = stream->loudness[frame];
        stream->loudness[frame] = moved;
        moved = older;
    }
}

static int is_silence(const frcn_stream *stream, float level) {
    const float silence = stream->decoder.options.silence;
    return silence < 0 && level < silence;
}

static int window_is_silent(const frcn_stream *stream) {
    enum { LAST = FRCN_WINDOW - FRCN_LEVEL_SAMPLES };
    for (int first = 0; first < FRCN_WINDOW; first += FRCN_LEVEL_SAMPLES) {
        if (!is_silence(stream, frcn_level(stream->window + FRCN_MIN(first, LAST)))) {
            return 0;
        }
    }
    return 1;
}

static void mute_silence(const frcn_stream *stream, frcn_pitch *pitch, float level) {
    if (is_silence(stream, level)) {
        pitch->confidence = 0;
        pitch->voiced = 0;
    }
}

/* Completes the decoder's last result. */
OUTLINE void finish(frcn_stream *stream, frcn_pitch *pitch) {
    const int later = stream->decoder.waiting;
    const frcn_options *options = &stream->decoder.options;
    const float hz = frcn_exact_hz(&stream->phase, pitch->frequency, later, stream->decoder.clarity);
    pitch->frequency = within(hz, options->fmin, options->fmax);
    const frcn_loudness *loudness = stream->loudness + later;
    pitch->level = loudness->level;
    pitch->attack = loudness->attack;
    /* One frame's level can fall between two pulses of a low note. */
    float level = loudness->level;
    for (int frame = 1; frame < FRCN_HOLD_FRAMES; frame++) {
        level = FRCN_MAX(loudness[frame].level, level);
    }
    mute_silence(stream, pitch, level);
}

/* Runs the front end and the network, unless the window is silent or its sound is out of range. */
static void observe(frcn_stream *stream, void *work, frcn_observation *frame) {
    const float level = frcn_level(stream->window + FRCN_LEVEL_START);
    const int silent = FRCN_SKIPS_SILENCE && is_silence(stream, level) && window_is_silent(stream);
    if (silent) {
        memset(stream->frame, 0, sizeof stream->frame);
    } else {
        frcn_run_frontend(work, stream->window, stream->frame);
    }
    keep_loudness(stream, (frcn_loudness){level, frcn_attack(&stream->dynamics, stream->frame)});
    *frame = (frcn_observation){.magnitudes = stream->frame, .voicing = FRCN_NO_VOICING, .period = {0, 1}};
    const float loudest = limit(stream->frame, &frame->power);
    const float at_the_top = FRCN_LEAST_AT_THE_TOP / FRCN_RATE * (float)stream->resampler.from;
    const float least = stream->frame[FRCN_BINS - 1] < loudest ? FRCN_LEAST_IN_RANGE : at_the_top;
    if (loudest < least * lasting_swing(stream) || silent) {
        frcn_take_posterior(&stream->decoder, NULL);
        stream->streak.samples = 0;
        return;
    }
    const frcn_outputs outputs = frcn_run_network(work, stream->frame);
    frame->voicing = outputs.voicing;
    frame->period.position = frcn_take_posterior(&stream->decoder, outputs.posterior);
#if FRCN_PERIODICITY
    frame->period = frcn_find_period(&stream->streak, work, stream->window, frame->period.position);
#endif
}

/* Runs the full window. Returns how many results that gave, 0 or 1. */
OUTLINE size_t advance(frcn_stream *stream, void *work, frcn_pitch *pitch) {
    frcn_observation frame;
    observe(stream, work, &frame);
    const size_t written = frcn_decode(&stream->decoder, &frame, work, pitch);
    if (written) {
        frcn_measure_phase(&stream->phase, stream->window, pitch->frequency);
        finish(stream, pitch);
    }
    slide(stream);
    return written;
}

OUTLINE size_t push(frcn_stream *stream, void *work, source from, size_t count, frcn_pitch *pitches) {
    size_t written = 0;
    for (size_t next = 0; next < count;) {
        next += fill(stream, work, from, next, count - next);
        if (stream->filled >= FRCN_WINDOW) {
            written += advance(stream, work, pitches + written);
        }
    }
    return written;
}

FRCN_COLD_CODE OUTLINE size_t flush(frcn_stream *stream, void *work, frcn_pitch *pitches) {
    size_t written = 0;
    /* A frame is owed for as long as its instant lies within the input. */
    int ahead = (int)(stream->filled + frcn_outputs_owed(&stream->resampler)) - BEHIND;
    for (; ahead > 0; ahead -= FRCN_HOP) {
        const size_t wanted = frcn_inputs_for(&stream->resampler, FRCN_WINDOW - stream->filled);
        written += push(stream, work, (source){NULL, SILENCE}, wanted, pitches + written);
    }
    while (frcn_drain(&stream->decoder, work, pitches + written)) {
        finish(stream, pitches + written++);
    }
    start(stream, &stream->decoder.options);
    return written;
}

frcn_status frcn_init(frcn_state *state, const frcn_options *options) {
    return start((frcn_stream *)state, options);
}

size_t frcn_push(frcn_state *state, const float *samples, size_t count, frcn_pitch *pitches) {
    return push((frcn_stream *)state, frcn_work(state), (source){samples, FLOATS}, count, pitches);
}

size_t frcn_push_int16(frcn_state *state, const int16_t *samples, size_t count, frcn_pitch *pitches) {
    return push((frcn_stream *)state, frcn_work(state), (source){samples, INTEGERS}, count, pitches);
}

size_t frcn_flush(frcn_state *state, frcn_pitch pitches[FRCN_FLUSH_PITCHES]) {
    return flush((frcn_stream *)state, frcn_work(state), pitches);
}

frcn_status frcn_channel_init(frcn_channel *channel, const frcn_options *options) {
    return start((frcn_stream *)channel, options);
}

size_t frcn_channel_push(frcn_channel *channel, frcn_scratch *scratch, const float *samples, size_t count,
                         frcn_pitch *pitches) {
    return push((frcn_stream *)channel, aligned(scratch), (source){samples, FLOATS}, count, pitches);
}

size_t frcn_channel_push_int16(frcn_channel *channel, frcn_scratch *scratch, const int16_t *samples,
                               size_t count, frcn_pitch *pitches) {
    return push((frcn_stream *)channel, aligned(scratch), (source){samples, INTEGERS}, count, pitches);
}

size_t frcn_channel_flush(frcn_channel *channel, frcn_scratch *scratch,
                          frcn_pitch pitches[FRCN_FLUSH_PITCHES]) {
    return flush((frcn_stream *)channel, aligned(scratch), pitches);
}

FRCN_LIGHT_CODE frcn_pitch frcn_frame(frcn_state *state, const float window[FRCN_WINDOW]) {
    frcn_stream *stream = (frcn_stream *)state;
    float *copy = frcn_spare_window(state);
    float power;
    convert(copy, window, 0, FRCN_WINDOW, FLOATS);
    const float level = frcn_level(copy + FRCN_LEVEL_START);
    frcn_run_frontend(frcn_work(state), copy, stream->frame);
    limit(stream->frame, &power);
    frcn_pitch pitch = frcn_lone_pitch(&stream->decoder, frcn_run_network(frcn_work(state), stream->frame));
    pitch.level = level;
    mute_silence(stream, &pitch, level);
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
