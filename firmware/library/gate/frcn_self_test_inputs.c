#include "frcn_self_test_inputs.h"

enum { TONE_HARMONICS = 5 };

FRCN_COLD_CODE int32_t frcn_scrambled(uint32_t key) {
    for (int round = 0; round < 3; round++) {
        key = (key ^ key >> 15) * 0x9e3779b1u + 1;
    }
    return (int32_t)(key >> 16) - 32768;
}

FRCN_COLD_CODE float frcn_scrambled_unit(uint32_t key) {
    return (float)frcn_scrambled(key) / 32768;
}

/* Two parabolas, which are near enough to a sine, with peaks of 16384. */
static int32_t wave(uint32_t phase) {
    const int32_t angle = (int32_t)(phase >> 16) - 32768;
    return angle * (32768 - (angle < 0 ? -angle : angle)) / 16384;
}

FRCN_COLD_CODE int32_t frcn_sound_sample(const int16_t sound[FRCN_SOUND_FIELDS], uint32_t rate,
                                         uint32_t index) {
    const uint32_t step_per_hz = UINT32_MAX / rate;
    const uint32_t glide = (uint32_t)sound[FRCN_SOUND_GLIDE] * step_per_hz / (2 * rate);
    const uint32_t phase = index * ((uint32_t)sound[FRCN_SOUND_HZ] * step_per_hz + index * glide);
    int32_t tone = 0;
    for (int harmonic = 1; harmonic <= TONE_HARMONICS; harmonic++) {
        tone += wave(phase * (uint32_t)harmonic) / harmonic;
    }
    return (tone * sound[FRCN_SOUND_TONE] + frcn_scrambled(index) * sound[FRCN_SOUND_NOISE]) / 32768;
}
