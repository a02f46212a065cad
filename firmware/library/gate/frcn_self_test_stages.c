/* The stages before the network and after it. codegen/gate/stage_checks.py is the reference. */
#include "frcn_self_test.h"
#include "frcn_stream.h"

static FRCN_COLD_CODE void check_resampler(frcn_test *test, uint32_t rate) {
    frcn_resampler *resampler = test->work;
    float *outputs = (float *)(resampler + 1);
    frcn_start_resampler(resampler, rate, FRCN_RATE);
    for (uint32_t i = 0; i < FRCN_TEST_RESAMPLED; i++) {
        const float input = frcn_scrambled_unit(i);
        frcn_test_add_all(test, outputs, frcn_resample(resampler, &input, 1, outputs));
    }
    frcn_test_compare(test, "resampler");
}

FRCN_COLD_CODE float *frcn_test_window(frcn_test *test, int sound, uint32_t first) {
    const int16_t *row = frcn_test_sounds[sound];
    float *window = frcn_spare_window(test->state);
    for (uint32_t i = 0; i < FRCN_WINDOW; i++) {
        window[i] = (float)(frcn_sound_sample(row, FRCN_RATE, first + i) + row[FRCN_SOUND_NOISE]) / 32768;
    }
    return window;
}

FRCN_COLD_CODE void frcn_test_fill_frame(float *frame, uint32_t index, float level) {
    for (uint32_t bin = 0; bin < FRCN_ROW; bin++) {
        const float unit = frcn_scrambled_unit(index * FRCN_ROW + bin);
        frame[bin] = bin < FRCN_BINS ? level * unit * unit * unit * unit : 0;
    }
}

static FRCN_COLD_CODE void check_frontend(frcn_test *test, int sound) {
    frcn_features(test->state, frcn_test_window(test, sound, 0), test->row);
    frcn_test_add_all(test, test->row, FRCN_BINS);
    const float error = FRCN_FEATURE_TOLERANCE * frcn_test_compare(test, "frontend");
    test->report.feature_error = FRCN_MAX(test->report.feature_error, error);
}

static FRCN_COLD_CODE void check_dynamics(frcn_test *test) {
    frcn_dynamics *dynamics = &((frcn_stream *)test->state)->dynamics;
    frcn_init(test->state, NULL);
    for (int sound = 0; sound < FRCN_GOLDEN_FRAMES; sound++) {
        frcn_test_add(test, frcn_level(frcn_test_window(test, sound, 0) + FRCN_LEVEL_START));
        frcn_test_fill_frame(test->row, (uint32_t)sound, 0.1f);
        frcn_test_add(test, frcn_attack(dynamics, test->row));
    }
    frcn_test_compare(test, "dynamics");
}

FRCN_COLD_CODE void frcn_check_signal_stages(frcn_test *test) {
    for (size_t i = 0; i < COUNT(frcn_test_rates); i++) {
        check_resampler(test, frcn_test_rates[i]);
    }
    for (int sound = 0; sound < FRCN_GOLDEN_FRAMES; sound++) {
        check_frontend(test, sound);
    }
    check_dynamics(test);
}

FRCN_COLD_CODE float frcn_test_course(uint32_t quantity, uint32_t frame, float wavering) {
    const uint32_t key = quantity << 16;
    const float held = frcn_scrambled_unit(key + frame / (11 - 2 * quantity));
    return held + wavering * (frcn_scrambled_unit(key + 256 + frame) - held);
}

/* Two peaks with long skirts. */
static FRCN_COLD_CODE void fill_posterior(float *posterior, uint32_t frame) {
    const float share = 1 + frcn_test_course(COURSE_RIVAL_SHARE, frame, 0.5f);
    const float pitch = (FRCN_BINS / 2.0f) * (1 + frcn_test_course(COURSE_PITCH, frame, 3.0f / FRCN_BINS));
    const float rival = (FRCN_BINS / 2.0f) * (1 + frcn_test_course(COURSE_RIVAL, frame, 0.25f));
    float total = 0;
    for (int bin = 0; bin < FRCN_BINS; bin++) {
        const float near = 1 + ((float)bin - pitch) * ((float)bin - pitch);
        const float far = 1 + ((float)bin - rival) * ((float)bin - rival);
        posterior[bin] = 2 / (near * near) + share / (far * far);
        total += posterior[bin];
    }
    for (int bin = 0; bin < FRCN_ROW; bin++) {
        posterior[bin] = bin < FRCN_BINS ? posterior[bin] / total : 0;
    }
}

static FRCN_COLD_CODE void add_pitch(frcn_test *test, const frcn_pitch *pitch) {
    frcn_test_add_octaves(test, pitch->frequency);
    frcn_test_add(test, pitch->confidence);
    frcn_test_add(test, (float)pitch->voiced);
}

static FRCN_COLD_CODE void check_decoder(frcn_test *test, uint32_t lag) {
    frcn_decoder *decoder = frcn_decoder_of(test->state);
    float *posterior = (float *)test->work + FRCN_WORK_BYTES / sizeof(float) - FRCN_ROW;
    float *magnitudes = test->row;
    frcn_pitch pitch;
    frcn_options options = frcn_defaults();
    options.lag = lag;
    if (frcn_start_decoder(decoder, &options) == FRCN_OK) {
        for (uint32_t frame = 0; frame < FRCN_TEST_DECODED; frame++) {
            const float root = 0.3f + 0.25f * frcn_test_course(COURSE_LEVEL, frame, 0.25f);
            float power = 0;
            frcn_test_fill_frame(magnitudes, frame, root * root);
            for (int bin = 0; bin < FRCN_BINS; bin++) {
                power += magnitudes[bin] * magnitudes[bin];
            }
            fill_posterior(posterior, frame);
            const float position = frcn_take_posterior(decoder, posterior);
            const float roughness = 0.15f + 0.14f * frcn_test_course(COURSE_RIVAL_SHARE, frame, 0.5f);
            const frcn_observation observed = {
                .magnitudes = magnitudes,
                .power = power,
                .voicing = 2 + 10 * frcn_test_course(COURSE_VOICING, frame, 0.25f),
                .period = {0.98f * position + 1, roughness * roughness},
            };
            if (frcn_decode(decoder, &observed, test->work, &pitch)) {
                add_pitch(test, &pitch);
            }
        }
        while (frcn_drain(decoder, test->work, &pitch)) {
            add_pitch(test, &pitch);
        }
    }
    frcn_test_compare(test, "decoder");
}

/* The guide is a little sharp, the more so for a high tone, and wavers. */
static FRCN_COLD_CODE void check_phase(frcn_test *test) {
    frcn_phase *phase = &((frcn_stream *)test->state)->phase;
    frcn_init(test->state, NULL);
    for (uint32_t frame = 0; frame < FRCN_TEST_TONES * FRCN_TEST_TONE_FRAMES; frame++) {
        const int sound = FRCN_GOLDEN_FRAMES + (int)(frame / FRCN_TEST_TONE_FRAMES);
        const float hz = frcn_test_sounds[sound][FRCN_SOUND_HZ];
        const float guide = hz + hz * (hz + 64 * frcn_scrambled_unit(frame)) / 32768;
        frcn_measure_phase(phase, frcn_test_window(test, sound, frame % FRCN_TEST_TONE_FRAMES * FRCN_HOP),
                           guide);
        frcn_test_add_octaves(test, frcn_exact_hz(phase, guide, FRCN_DEFAULT_LAG, (float)(frame % 2)));
    }
    frcn_test_compare(test, "phase");
}

#if FRCN_PERIODICITY
/* Each sound, from a position near its own and from those that are an octave or a twelfth off. */
static FRCN_COLD_CODE void check_periodicity(frcn_test *test) {
    frcn_streak streak = {0, 0};
    for (size_t trial = 0; trial < COUNT(frcn_test_periods); trial++) {
        const float *window = frcn_test_window(test, frcn_test_periods[trial][0], 0);
        const frcn_period period =
            frcn_find_period(&streak, test->work, window, frcn_test_periods[trial][1] + 0.25f);
        frcn_test_add(test, period.position / FRCN_BINS_PER_OCTAVE);
        frcn_test_add(test, period.aperiodicity);
    }
    frcn_test_compare(test, "periodicity");
}
#endif

FRCN_COLD_CODE void frcn_check_pitch_stages(frcn_test *test) {
#if FRCN_PERIODICITY
    check_periodicity(test);
#endif
    check_decoder(test, FRCN_DEFAULT_LAG);
    check_decoder(test, FRCN_TEST_OTHER_LAG);
    check_phase(test);
}
