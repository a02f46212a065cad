#include "frcn_dynamics.h"
#include "frcn_functions.h"

#define DB_PER_NEPER 8.6858896f

enum { BAND_ROW = (FRCN_ATTACK_BANDS + FRCN_LANES - 1) / FRCN_LANES * FRCN_LANES };

FRCN_LIGHT_CODE float frcn_level(const float samples[FRCN_LEVEL_SAMPLES]) {
    /* Measuring from one of the samples keeps a large offset from swamping a faint sound. */
    const float origin = samples[0];
    vec sum = vsplat(0);
    vec squares = vsplat(0);
    for (int i = 0; i < FRCN_LEVEL_SAMPLES; i += 2 * FRCN_LANES) {
        const vec early = vload(samples + i) - origin;
        const vec late = vload(samples + i + FRCN_LANES) - origin;
        sum += early + late;
        squares += early * early + late * late;
    }
    const float mean = vsum(sum) * (1.0f / FRCN_LEVEL_SAMPLES);
    const float power = vsum(squares) * (1.0f / FRCN_LEVEL_SAMPLES) - mean * mean;
    return DB_PER_NEPER / 2 * frcn_log(FRCN_MAX(power, FRCN_LEAST_POWER));
}

FRCN_LIGHT_CODE float frcn_attack(frcn_dynamics *dynamics, const float frame[FRCN_BINS]) {
    float sums[BAND_ROW];
    float loudest = 0;
    for (int band = 0; band < FRCN_ATTACK_BANDS; band++) {
        const float *bins = frame + FRCN_BINS - (band + 1) * FRCN_ATTACK_BAND_BINS;
        float sum = bins[0];
        UNROLLED
        for (int bin = 1; bin < FRCN_ATTACK_BAND_BINS; bin++) {
            sum += bins[bin];
        }
        sums[band] = sum;
        loudest = FRCN_MAX(sum, loudest);
    }
    for (int band = FRCN_ATTACK_BANDS; band < BAND_ROW; band++) {
        sums[band] = 0;
    }
    vec twice_rise = vsplat(0);
    for (int band = 0; band < BAND_ROW; band += FRCN_LANES) {
        vec now = frcn_vlog(1 + (vload(sums + band) + FRCN_ATTACK_FLOOR * loudest) * FRCN_ATTACK_GAIN);
        if (BAND_ROW > FRCN_ATTACK_BANDS && band + FRCN_LANES == BAND_ROW) {
            now = vfirst(now, FRCN_ATTACK_BANDS % FRCN_LANES);
        }
        const vec change = now - vload(dynamics->older + band);
        twice_rise += change + vabs(change);
        vstore(dynamics->older + band, vload(dynamics->last + band));
        vstore(dynamics->last + band, now);
    }
    return vsum(twice_rise) * (DB_PER_NEPER / 2 / FRCN_ATTACK_BANDS);
}
