#include "frcn_dynamics.h"

#define DB_PER_DOUBLING 6.0205999f /* of an amplitude */
#define ROOT_HALF_BITS 0x3f3504f3u

/* The series of atanh, on a mantissa between sqrt(1/2) and sqrt(2). */
float frcn_log2(float x) {
    union {
        float real;
        uint32_t bits;
    } mantissa = {x};
    const int32_t exponent = (int32_t)(mantissa.bits - ROOT_HALF_BITS) >> 23;
    mantissa.bits -= (uint32_t)exponent << 23;
    const float s = (mantissa.real - 1) / (mantissa.real + 1);
    const float square = s * s;
    return (float)exponent + s * (2.8853913f + square * (0.96147062f + square * 0.59897385f));
}

FRCN_LIGHT_CODE float frcn_level(const float window[FRCN_WINDOW]) {
    const float *samples = window + FRCN_LEVEL_START;
    /* Measuring from one of the samples keeps a large offset from swamping a faint sound. */
    const float origin = samples[0];
    float sum = 0;
    float squares = 0;
    for (int i = 0; i < FRCN_LEVEL_SAMPLES; i += 2) {
        const float even = samples[i] - origin;
        const float odd = samples[i + 1] - origin;
        sum += even + odd;
        squares += even * even + odd * odd;
    }
    const float mean = sum * (1.0f / FRCN_LEVEL_SAMPLES);
    const float power = squares * (1.0f / FRCN_LEVEL_SAMPLES) - mean * mean;
    return DB_PER_DOUBLING / 2 * frcn_log2(power > FRCN_LEAST_POWER ? power : FRCN_LEAST_POWER);
}

FRCN_LIGHT_CODE float frcn_attack(frcn_dynamics *dynamics, const float frame[FRCN_BINS]) {
    float sums[FRCN_ATTACK_BANDS];
    float loudest = 0;
    for (int band = 0; band < FRCN_ATTACK_BANDS; band++) {
        const float *bins = frame + FRCN_BINS - (band + 1) * FRCN_ATTACK_BAND_BINS;
        float sum = 0;
        for (int bin = 0; bin < FRCN_ATTACK_BAND_BINS; bin++) {
            sum += bins[bin];
        }
        sums[band] = sum;
        loudest = sum > loudest ? sum : loudest;
    }
    float rise = 0;
    for (int band = 0; band < FRCN_ATTACK_BANDS; band++) {
        float *past = dynamics->bands[band];
        const float now = frcn_log2(1 + (sums[band] + FRCN_ATTACK_FLOOR * loudest) * FRCN_ATTACK_GAIN);
        rise += now > past[1] ? now - past[1] : 0;
        past[1] = past[0];
        past[0] = now;
    }
    return rise * (DB_PER_DOUBLING / FRCN_ATTACK_BANDS);
}
