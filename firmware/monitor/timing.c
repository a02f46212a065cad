#include "timing.h"

#include "build_facts.h"
#include "frcn_self_test_inputs.h"
#include "port.h"

enum { LONGEST_HOP = FRCN_HOP * FRCN_HIGHEST_RATE / FRCN_RATE };
enum { WARM_UP_RUNS = 2, WARM_UP_RESULTS = 8, RUNS_PER_SOUND = 8 };

/* A frame's cost depends on what it hears, so `whole` goes round these. The first also warms up. */
static const int16_t programme[][FRCN_SOUND_FIELDS] = {
    {200, 0, 8000, 0},     /* steady */
    {200, 400, 8000, 100}, /* gliding */
    {990, 0, 30000, 0},    /* a leap, high and loud */
    {62, 0, 4000, 2000},   /* low, in noise */
    {0, 0, 0, 8000},       /* noise */
    {0, 0, 0, 0},          /* silence */
};
enum { SOUNDS = sizeof programme / sizeof *programme };

typedef struct {
    frcn_state *state;
    frcn_notes *notes;
    uint32_t rate;
    uint32_t position;  /* in samples */
    uint32_t remainder; /* of a sample, where a hop is no whole number of them */
    size_t count;       /* of the samples that wait for the next run */
} player;

static union {
    int16_t samples[LONGEST_HOP];
    struct {
        float window[FRCN_WINDOW], frame[FRCN_BINS], logits[FRCN_BINS];
    } stages;
} buffers;
static uint32_t durations[BUILD_MOST_RUNS];

static void make_samples(player *playing, const int16_t *sound, size_t count) {
    for (size_t i = 0; i < count; i++) {
        buffers.samples[i] = (int16_t)frcn_sound_sample(sound, playing->rate, playing->position++);
    }
    playing->count = count;
}

static void make_hop(player *playing, uint32_t run) {
    playing->remainder += FRCN_HOP * playing->rate;
    make_samples(playing, programme[run / RUNS_PER_SOUND % SOUNDS], playing->remainder / FRCN_RATE);
    playing->remainder %= FRCN_RATE;
}

static size_t push_samples(player *playing) {
    frcn_pitch pitches[FRCN_MAX_PITCHES(FRCN_HOP)];
    frcn_note_event events[FRCN_MAX_NOTE_EVENTS];
    const size_t count = frcn_push_int16(playing->state, buffers.samples, playing->count, pitches);
    for (size_t i = 0; i < count; i++) {
        frcn_notes_push(playing->notes, &pitches[i], events);
    }
    return count;
}

/* Ends half a hop after a result, so that every run holds one frame whatever the rate. */
static void start_stream(player *playing) {
    for (size_t results = 0; results < WARM_UP_RESULTS; results += push_samples(playing)) {
        make_samples(playing, programme[0], 1);
    }
    make_samples(playing, programme[0], FRCN_HOP * playing->rate / FRCN_RATE / 2);
    push_samples(playing);
}

static void make_frame(frcn_state *state) {
    for (uint32_t i = 0; i < FRCN_WINDOW; i++) {
        buffers.stages.window[i] = (float)frcn_sound_sample(programme[0], FRCN_RATE, i) / 32768;
    }
    frcn_features(state, buffers.stages.window, buffers.stages.frame);
}

static uint32_t time_run(player *playing, timed_stage timed, uint32_t run) {
    if (timed == STAGE_WHOLE) {
        make_hop(playing, run);
    }
    const uint32_t start = port_ticks();
    if (timed == STAGE_FRONTEND) {
        frcn_features(playing->state, buffers.stages.window, buffers.stages.frame);
    } else if (timed == STAGE_NETWORK) {
        frcn_logits(playing->state, buffers.stages.frame, buffers.stages.logits);
    } else {
        push_samples(playing);
    }
    return port_ticks() - start;
}

static void sort_durations(uint32_t count) {
    for (uint32_t gap = count / 2; gap; gap /= 2) {
        for (uint32_t i = gap; i < count; i++) {
            for (uint32_t j = i; j >= gap && durations[j - gap] > durations[j]; j -= gap) {
                const uint32_t later = durations[j];
                durations[j] = durations[j - gap];
                durations[j - gap] = later;
            }
        }
    }
}

static timing summarize(uint32_t runs) {
    uint32_t worst = 0;
    for (uint32_t run = 1; run < runs; run++) {
        worst = durations[run] > durations[worst] ? run : worst;
    }
    sort_durations(runs);
    return (timing){durations[runs / 2], durations[(99 * runs - 1) / 100], durations[runs - 1], worst + 1};
}

int time_stage(frcn_state *state, timed_stage timed, uint32_t runs, uint32_t rate, timing *found) {
    static frcn_notes notes;
    player playing = {.state = state, .notes = &notes, .rate = rate};
    frcn_options options = frcn_defaults();
    options.rate = rate;
    if (frcn_init(state, &options) != FRCN_OK) {
        return 0;
    }
    if (timed == STAGE_WHOLE) {
        frcn_notes_init(&notes);
        start_stream(&playing);
    } else {
        make_frame(state);
    }
    for (int run = 0; run < WARM_UP_RUNS; run++) {
        time_run(&playing, timed, 0);
    }
    for (uint32_t run = 0; run < runs; run++) {
        durations[run] = time_run(&playing, timed, run);
    }
    *found = summarize(runs);
    return 1;
}
