#include "frcn_periodicity.h"
#include "frcn_functions.h"
#include "frcn_math.h"
#include "frcn_rows.h"

#if FRCN_PERIODICITY
enum { COMPARED = FRCN_PERIOD_BLOCKS * FRCN_PERIOD_BLOCK, SETTLING = 4 };

typedef struct {
    float shorter, middle, longer;
} three_lags;

typedef struct {
    float least; /* the difference at its bottom */
    float bend;  /* half the square of the sound's mean frequency, in radians a sample */
} dip;

/* The squared difference at `lag`, and a `step` to either side, over twice the variance. */
FRCN_HOT_CODE OUTLINE three_lags differences(const float *window, int lag, int step) {
    const int room = FRCN_WINDOW - lag - step - SETTLING;
    if (room < COMPARED) {
        return (three_lags){1, 1, 1};
    }
    const int wanted = FRCN_MAX(2 * lag, COMPARED);
    const int stride = (FRCN_MIN(wanted, room) - FRCN_PERIOD_BLOCK) / (FRCN_PERIOD_BLOCKS - 1);
    const int span = stride * (FRCN_PERIOD_BLOCKS - 1) + FRCN_PERIOD_BLOCK;
    const int end = FRCN_MIN(FRCN_WINDOW - FRCN_AHEAD + (span + lag) / 2, FRCN_WINDOW);
    const float *block = window + FRCN_MAX(end - span, lag + step + SETTLING);
    const float origin = block[0]; /* so that a large offset does not swamp a faint sound */
    vec shorter = vsplat(0);
    vec middle = vsplat(0);
    vec longer = vsplat(0);
    vec sum = vsplat(0);
    vec squares = vsplat(0);
    ROLLED
    for (int n = 0; n < FRCN_PERIOD_BLOCKS; n++) {
        for (int first = 0; first < FRCN_PERIOD_BLOCK; first += BINS_TOGETHER * FRCN_LANES) {
            UNROLLED
            for (int k = 0; k < BINS_TOGETHER; k++) {
                const int i = first + k * FRCN_LANES;
                const vec now = vload(block + i);
                const vec at_shorter = now - vload(block - lag + step + i);
                const vec at_middle = now - vload(block - lag + i);
                const vec at_longer = now - vload(block - lag - step + i);
                const vec centred = now - origin;
                shorter += at_shorter * at_shorter;
                middle += at_middle * at_middle;
                longer += at_longer * at_longer;
                squares += centred * centred;
                sum += centred;
            }
        }
        block += stride;
    }
    const float tiny = 1e-20f * COMPARED;
    const float total = vsum(sum);
    const float spread = vsum(squares) - total * (total / COMPARED);
    const float scale = 1 / (2 * FRCN_MAX(spread, 0) + tiny);
    return (three_lags){(vsum(shorter) + tiny) * scale, (vsum(middle) + tiny) * scale,
                        (vsum(longer) + tiny) * scale};
}

/* The nearby period with the least difference, by a parabola; again if that lies beyond its lags. */
FRCN_LIGHT_CODE OUTLINE float searched(const float *window, float period, int turns) {
    if (period < FRCN_PERIOD_SEARCHED) {
        return period;
    }
    float steps;
    do {
        const int lag = (int)(period + 0.5f);
        const int step = (int)(period / FRCN_PERIOD_SEARCH_STEPS + 0.5f);
        const three_lags at = differences(window, lag, step);
        const float bend = at.shorter + at.longer - 2 * at.middle;
        steps = (at.shorter - at.longer) / (2 * FRCN_MAX(bend, 1e-9f));
        period =
            (float)lag + (float)step * within(steps, -FRCN_PERIOD_SEARCH_REACH, FRCN_PERIOD_SEARCH_REACH);
    } while (--turns && fabsf(steps) >= 1);
    return period;
}

/* Between the lags next to `period`. A cosine is fitted, since a period may be only four samples. */
FRCN_LIGHT_CODE OUTLINE dip dip_at(const float *window, float period) {
    const three_lags at = differences(window, FRCN_MAX((int)(period + 0.5f), 1), 1);
    const float likeness = 1 - at.middle;
    const float bend = FRCN_MAX((at.shorter + at.longer) / 2 - at.middle, 1e-9f);
    if (likeness < 0.3f) {
        return (dip){at.middle, bend};
    }
    const float slope = FRCN_MIN(fabsf(at.longer - at.shorter) / 2, bend);
    const float versine = FRCN_MIN(bend / likeness, 1.5f);
    const float least = 1 - sqrtf(likeness * likeness + slope * slope / (versine * (2 - versine)));
    return (dip){FRCN_MAX(least, 0), bend};
}

/* A binomial lowpass, since treble differs at every whole lag if the period lies between two. */
FRCN_HOT_CODE OUTLINE void smooth(float *to, const float *from) {
#if FRCN_LANES == 1
    float sums[SETTLING] = {0};
    for (int first = 0; first < FRCN_WINDOW; first += 4) {
        UNROLLED
        for (int i = 0; i < 4; i++) {
            float sum = from[first + i];
            UNROLLED
            for (int stage = 0; stage < SETTLING; stage++) {
                const float before = sums[stage];
                sums[stage] = sum;
                sum += before;
            }
            to[first + i] = sum;
        }
    }
#else
    for (int next = SETTLING; next < FRCN_WINDOW; next += FRCN_LANES) {
        const int i = FRCN_MIN(next, FRCN_WINDOW - FRCN_LANES);
        const vec outer = vload(from + i) + vload(from + i - 4);
        const vec inner = vload(from + i - 1) + vload(from + i - 3);
        vstore(to + i, outer + 4 * inner + 6 * vload(from + i - 2));
    }
#endif
}

FRCN_LIGHT_CODE OUTLINE frcn_period period_of(const float *window, float position,
                                              const frcn_streak *streak) {
    const float guess = FRCN_RATE / frcn_hz_at(position);
    float period = searched(window, guess, 3);
    dip found = dip_at(window, period);
    const frcn_period unclear = {position, FRCN_MIN(found.least, 1)};
    const int moved = found.least >= FRCN_PERIOD_UNCLEAR;
    if (moved) {
        period = searched(window, 2 * guess, 1);
        found = dip_at(window, period);
    }
    if (moved && found.least >= FRCN_PERIOD_SAME) {
        if (!streak->samples) {
            return unclear;
        }
        period = searched(window, FRCN_RATE / frcn_hz_at(streak->position), 1);
        found = dip_at(window, period);
        if (found.least >= FRCN_PERIOD_UNCLEAR) {
            return unclear;
        }
    }
    float half = dip_at(window, period / 2).least;
    const float other = dip_at(window, period / (half < FRCN_PERIOD_SAME ? 4 : 3)).least;
    if (half < FRCN_PERIOD_SAME) {
        period /= 2;
        found.least = half;
        half = other;
    } else if (other < FRCN_PERIOD_SAME) {
        period /= 3;
        found.least = other;
    } else if (moved && FRCN_MIN(half, other) < FRCN_PERIOD_CONTRAST) {
        return unclear;
    }
    const float measured = frcn_position_of(FRCN_RATE / period);
    if (measured < 0 || measured > FRCN_BINS - 1) {
        return (frcn_period){position, 1};
    }
    /* Noise can repeat by chance where under two of its waves are compared. */
    const float wave = 3.14159265f * sqrtf(2 / found.bend);
    const float shortness = 2 * FRCN_MIN(wave, period) / FRCN_MAX(FRCN_WINDOW - period, 1);
    const float flatness = FRCN_PERIOD_CONTRAST / (half + 1e-9f);
    const float weakness = FRCN_MAX(shortness, 1) * FRCN_MAX(flatness, 1);
    const float aperiodicity = (found.least + FRCN_PERIOD_LEAST) * weakness * weakness;
    /* With little contrast the octave is in doubt, and is left to the network. */
    return (frcn_period){measured, within(aperiodicity, FRCN_PERIOD_CONTRAST - half, 1)};
}

FRCN_LIGHT_CODE frcn_period frcn_find_period(frcn_streak *streak, float *window,
                                             const float samples[FRCN_WINDOW], float position) {
    const float semitone = FRCN_BINS_PER_OCTAVE / 12.0f;
    smooth(window, samples);
    const frcn_period found = period_of(window, position, streak);
    if (found.aperiodicity < FRCN_PERIOD_UNCLEAR) {
        const int before = fabsf(found.position - streak->position) < semitone ? streak->samples : 0;
        *streak = (frcn_streak){found.position, FRCN_MIN(before + FRCN_HOP, FRCN_PERIOD_LONGEST_HELD)};
    } else {
        streak->samples = FRCN_MAX(streak->samples - FRCN_HOP, 0);
    }
    /* A pluck sets lower strings ringing for a moment. */
    if (found.position < position - 6 * semitone && streak->samples <= FRCN_PERIOD_LASTING) {
        return (frcn_period){position, FRCN_PERIOD_CONTRAST};
    }
    return found;
}

FRCN_LIGHT_CODE float frcn_clarity(float aperiodicity) {
    return within((FRCN_PERIOD_UNCLEAR - aperiodicity) / (FRCN_PERIOD_UNCLEAR - FRCN_PERIOD_CLEAR), 0, 1);
}

void frcn_sharpen(float posterior[FRCN_ROW], frcn_period period) {
    if (period.aperiodicity >= FRCN_PERIOD_UNCLEAR) {
        return;
    }
    const float clarity = frcn_clarity(period.aperiodicity);
    const float kept = 1 - clarity + clarity * FRCN_PERIOD_LEAST_DOUBT;
    for (int bin = 0; bin < FRCN_ROW; bin += FRCN_LANES) {
        vstore(posterior + bin, vload(posterior + bin) * kept);
    }
    const int below = (int)period.position;
    for (int bin = FRCN_MAX(below - 2, 0); bin < FRCN_MIN(below + 4, FRCN_BINS); bin++) {
        const float away = ((float)bin - period.position) * (1 / FRCN_PERIOD_SPREAD);
        posterior[bin] += (1 - kept) * frcn_exp(-away * away / 2) * (0.39894228f / FRCN_PERIOD_SPREAD);
    }
}

FRCN_LIGHT_CODE float frcn_vouch(float *peak, float aperiodicity, float level) {
    *peak = FRCN_MAX(*peak - FRCN_PERIOD_PEAK_FALL * FRCN_HOP, level);
    const float near_peak = within(-frcn_log(aperiodicity) - 2 * (*peak - level), 0, 1);
    return FRCN_PERIOD_SUREST * frcn_clarity(aperiodicity) * near_peak;
}
#endif
