#include "frcn_phase.h"

#include "frcn_complex.h"

#define CENTS 1731.234f /* 1200 / ln 2 */

enum { HARMONICS = FRCN_PHASE_HARMONICS, SPAN = FRCN_PHASE_SPAN, CENTRE = FRCN_WINDOW / 2 };

typedef struct {
    float turns, power;
} phasor;

static float squared(float x) {
    return x * x;
}

/* The point of the unit circle at `turns`: a short series for a quarter of the angle, squared twice. */
OUTLINE complex_vec on_circle(vec turns) {
    const vec angle = (turns - vnearest(turns)) * 1.5707963f;
    const vec square = angle * angle;
    const vec sine = angle * (1 + square * (-1.0f / 6 + square * (1.0f / 120 - square * (1.0f / 5040))));
    const complex_vec quarter = {vsqrt(1 - sine * sine), sine};
    const complex_vec half = times(quarter, quarter);
    return times(half, half);
}

/* Within 2e-6 turns, by Hastings' polynomial for the arctangent about the diagonal. */
static float turns_of(float re, float im) {
    const float across = fabsf(re) + FRCN_PHASE_LEAST_POWER; /* so that silence has the angle 0 */
    const float slope = (fabsf(im) - across) / (fabsf(im) + across);
    const float square = slope * slope;
    const float series =
        0.15913362f +
        square * (-0.05256880f + square * (0.02867033f + square * (-0.01354934f + square * 0.00331601f)));
    const float first_quadrant = 0.125f + slope * series;
    const float upper_half = re < 0 ? 0.5f - first_quadrant : first_quadrant;
    return im < 0 ? -upper_half : upper_half;
}

/* Each harmonic of `hz` about the instant just before `centre`. The taper is two boxes of whole periods,
 * convolved, so it has a null on every other harmonic, on the negative frequencies and on an offset. */
FRCN_HOT_CODE OUTLINE void find_phasors(phasor found[HARMONICS], const float *centre, float hz) {
    const float cycles = hz * (1.0f / FRCN_RATE);
    const int fitting = (int)(FRCN_PHASE_BOX_SAMPLES * cycles);
    const int periods = fitting < 1 ? 1 : fitting < FRCN_PHASE_BOX_PERIODS ? fitting : FRCN_PHASE_BOX_PERIODS;
    const float longer = FRCN_MIN((float)periods / cycles, 0.75f * FRCN_WINDOW);
    const float shorter = FRCN_MIN(longer, FRCN_WINDOW - longer);
    const float reach = (longer + shorter) / 2;
    vec time;
    EACH_LANE {
        LANE(time, lane) = (float)lane + 0.5f;
    }
    const complex_vec step = on_circle(vsplat(FRCN_LANES * cycles));
    complex_vec carrier = on_circle(time * cycles);
    complex_vec sums[HARMONICS];
    UNROLLED
    for (int k = 0; k < HARMONICS; k++) {
        sums[k] = (complex_vec){vsplat(0), vsplat(0)};
    }
    /* The taper is symmetric, so a sample and its mirror image share their work. */
    vec left = reach - time;
    const float *early = centre;
    for (const float *late = centre; late < centre + (int)(reach + 0.49f); late += FRCN_LANES) {
        early -= FRCN_LANES;
        const vec taper = vabs(left) - vabs(left - shorter) + shorter;
        const vec mirrored = vreversed(vload(early));
        const vec even = (mirrored + vload(late)) * taper;
        const vec odd = (mirrored - vload(late)) * taper;
        const vec twice_cosine = carrier.re + carrier.re;
        complex_vec below = {vsplat(1), vsplat(0)};
        complex_vec wave = carrier;
        UNROLLED
        for (int k = 0; k < HARMONICS; k++) {
            sums[k].re = vfma(even, wave.re, sums[k].re);
            sums[k].im = vfma(odd, wave.im, sums[k].im);
            const complex_vec above = {twice_cosine * wave.re - below.re, twice_cosine * wave.im - below.im};
            below = wave;
            wave = above;
        }
        carrier = times(carrier, step);
        left -= FRCN_LANES;
    }
    float parts[HARMONICS][2];
    UNROLLED
    for (int k = 0; k < HARMONICS; k++) {
        parts[k][0] = vsum(sums[k].re);
        parts[k][1] = vsum(sums[k].im);
    }
    ROLLED
    for (int k = 0; k < HARMONICS; k++) {
        found[k] = (phasor){turns_of(parts[k][0], parts[k][1]), squared(parts[k][0]) + squared(parts[k][1])};
    }
}

/* The frequency nearest to the expected one that advances by `turns` in `seconds`, give or take whole ones.
 */
static float advance_hz(float turns, float expected, float seconds) {
    const vec excess = vsplat(turns - expected * seconds);
    const vec rest = excess - vnearest(excess);
    return expected + LANE(rest, 0) * (1 / seconds);
}

FRCN_LIGHT_CODE void frcn_measure_phase(frcn_phase *phase, const float window[FRCN_WINDOW], float guide) {
    phasor now[HARMONICS];
    float expected = guide;
    find_phasors(now, window + CENTRE, guide);
    if (guide > FRCN_PHASE_HIGH_HZ) {
        phasor earlier[HARMONICS];
        find_phasors(earlier, window + CENTRE - FRCN_PHASE_GLANCE, guide);
        expected = advance_hz(now[0].turns - earlier[0].turns, guide, (float)FRCN_PHASE_GLANCE / FRCN_RATE);
    }
    ROLLED
    for (int k = 0; k < HARMONICS; k++) {
        frcn_harmonic *harmonic = phase->harmonics + k;
        const float number = (float)(k + 1);
        const float turns = now[k].turns - harmonic->turns;
        float moved = advance_hz(turns, expected * number, (float)FRCN_HOP / FRCN_RATE) / number;
        for (int age = 0; age < FRCN_PHASE_HISTORY; age++) {
            const float older = harmonic->hz[age];
            harmonic->hz[age] = moved;
            moved = older;
        }
        harmonic->turns = now[k].turns;
        harmonic->power = now[k].power;
    }
}

/* Blends the harmonics' spans from age `first` into one curve, in cents from `hz`, and returns its noise.
 * A stiff string's upper partials are sharp, so they count only as far as the first is rough or weak. */
static float blend_harmonics(float curve[SPAN], const frcn_phase *phase, int first, float hz) {
    const float cents_per_hz = CENTS / hz;
    float power = FRCN_PHASE_LEAST_POWER;
    for (int k = 0; k < HARMONICS; k++) {
        power += phase->harmonics[k].power;
    }
    float total = 0;
    float noise = 0;
    ROLLED
    for (int k = 0; k < HARMONICS; k++) {
        const float *span = phase->harmonics[k].hz + first;
        const float number = (float)(k + 1);
        float bends = 0;
        for (int age = 2; age < SPAN; age++) {
            bends += squared((span[age] - span[age - 1]) - (span[age - 1] - span[age - 2]));
        }
        const float scale = cents_per_hz * FRCN_MAX(hz * number * (1 / FRCN_PHASE_ROUGH_HZ), 1);
        const float leak = FRCN_PHASE_LEAK / (phase->harmonics[k].power / power + FRCN_PHASE_TINY);
        const float roughness = bends * (1.0f / (SPAN - 2)) * squared(scale) + squared(leak);
        const float sharpness = FRCN_PHASE_STIFFNESS * (squared(number) - 1);
        const float weight = 1 / (FRCN_PHASE_ROUGH_SHARE * roughness + squared(sharpness) + FRCN_PHASE_TINY);
        total += weight;
        const float share = weight / total;
        noise = squared(1 - share) * noise + squared(share) * roughness;
        for (int age = 0; age < SPAN; age++) {
            curve[age] = (1 - share) * curve[age] + share * cents_per_hz * (span[age] - hz);
        }
    }
    return noise;
}

/* Applies a correction. Trust comes slowly, up to `limit`, and a correction fades, so neither makes a step.
 */
static float corrected(frcn_phase *phase, float hz, float correction, float limit) {
    const float keep = 1 - (float)FRCN_HOP / FRCN_PHASE_FADE_SAMPLES;
    const float away = (phase->usual_hz - hz) * (CENTS / hz);
    const float moved = FRCN_MIN(fabsf(away), FRCN_PHASE_LEAP_CENTS);
    phase->usual_hz = hz + hz * (away < 0 ? -moved : moved) * (keep / CENTS);
    if (CENTRE > FRCN_AHEAD) { /* the network hears a new note first, and must not be held back */
        const float strictness = FRCN_MIN(hz * (1 / FRCN_PHASE_STILL_HZ), 1);
        limit *= FRCN_MIN(FRCN_MAX(2 - moved * strictness * (1 / FRCN_PHASE_STILL_CENTS), 0), 1);
    }
    const float held = keep * (1 - moved * (1 / FRCN_PHASE_LEAP_CENTS)) * phase->offset;
    phase->trust = FRCN_MIN(limit, phase->trust + (float)FRCN_HOP / FRCN_PHASE_RISE_SAMPLES);
    phase->offset = phase->trust * correction + (1 - phase->trust) * held;
    return hz + hz * phase->offset * (1 / CENTS);
}

FRCN_LIGHT_CODE float frcn_exact_hz(frcn_phase *phase, float hz, int later, float clarity) {
    const int now = later < SPAN / 2 ? later : SPAN / 2;
    float curve[SPAN] = {0};
    const float noise = blend_harmonics(curve, phase, later - now, hz);

    /* A mean under a parabola, and the variance about it. */
    float mean = 0;
    float motion = 0;
    for (int age = 0; age < SPAN; age++) {
        const float tap = (float)((age + 1) * (SPAN - age)) * (6.0f / (SPAN * (SPAN + 1) * (SPAN + 2)));
        mean += tap * (curve[age] - curve[now]);
        motion += tap * squared(curve[age] - curve[now]);
    }
    motion -= squared(mean);
    mean += curve[now];

    /* What this frame adds to the mean is kept as far as it stands out from the noise. */
    const float detail = (curve[now] + curve[now ? now - 1 : 0]) / 2 - mean;
    const float correction = mean + detail * squared(detail) / (squared(detail) + noise + FRCN_PHASE_TINY);

    const float late = FRCN_PHASE_VIBRATO * (float)(CENTRE - FRCN_AHEAD + (later ? 0 : FRCN_HOP / 2));
    const float stale = squared(late) * FRCN_MAX(motion - noise, 0);
    const float error = FRCN_PHASE_NOISE_SHARE * noise + FRCN_PHASE_MOTION_SHARE * motion + stale;
    /* The network errs by more cents on low notes, so limits on cents widen there by one over this. */
    const float strictness = FRCN_MIN(hz * (1 / FRCN_PHASE_LOW_HZ), 1);
    const float closeness = FRCN_MAX(strictness, FRCN_PHASE_CLEAR_STRICTNESS * clarity);
    const float distance = FRCN_MIN(fabsf(correction) * closeness, FRCN_PHASE_FARTHEST_CENTS);
    const float doubt = error * squared(strictness) * (1 + squared(distance * (1 / FRCN_PHASE_NEAR_CENTS))) *
                        (1 / FRCN_PHASE_TRUSTED);
    const float agreement = FRCN_MIN(
        (FRCN_PHASE_FARTHEST_CENTS - distance) * (1 / (FRCN_PHASE_FARTHEST_CENTS - FRCN_PHASE_FAR_CENTS)), 1);

    return corrected(phase, hz, correction, agreement / (1 + squared(doubt)));
}
