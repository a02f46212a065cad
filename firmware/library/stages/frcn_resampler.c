/* A Farrow resampler. Its lowpass is a polynomial over each sample of the slower rate, so one small table
 * serves every rate. The tables hold the later half: the earlier has the odd terms negated. */
#include "frcn_resampler.h"
#include "frcn_isa.h"

enum { TERMS = FRCN_RESAMPLER_TERMS, UP_SPAN = 2 * FRCN_UP_REACH };

static uint32_t lead(uint32_t from, uint32_t to) {
    return from == to ? 0 : from > to ? FRCN_DOWN_REACH - 1 : FRCN_UP_REACH * to / from;
}

/* Puts an output at the very instant of the first input. */
static uint32_t first_clock(uint32_t from, uint32_t to) {
    return from >= to ? 0 : from - 1 - FRCN_UP_REACH * to % from;
}

FRCN_COLD_CODE uint32_t frcn_start_resampler(frcn_resampler *resampler, uint32_t from, uint32_t to) {
    memset(resampler, 0, sizeof *resampler);
    resampler->from = from;
    resampler->to = to;
    resampler->clock = first_clock(from, to);
    return lead(from, to);
}

FRCN_COLD_CODE uint32_t frcn_outputs_owed(const frcn_resampler *resampler) {
    const uint32_t from = resampler->from;
    const uint32_t to = resampler->to;
    return lead(from, to) + (resampler->clock > first_clock(from, to));
}

/* Adds the inputs between two outputs to all the outputs that they reach. */
INLINE void spread(float *sums, const float moments[TERMS]) {
    float *earlier = sums + FRCN_DOWN_REACH;
    float *later = earlier;
    sums[2 * FRCN_DOWN_REACH - 1] = 0;
    ROLLED
    for (int piece = 0; piece < FRCN_DOWN_REACH; piece++) {
        const float *terms = frcn_down_pieces[piece];
        float even = terms[0] * moments[0];
        float odd = terms[1] * moments[1];
        UNROLLED
        for (int term = 2; term < TERMS; term += 2) {
            even += terms[term] * moments[term];
            odd += terms[term + 1] * moments[term + 1];
        }
        *--earlier += even + odd;
        *later++ += even - odd;
    }
}

/* An input only adds to a few moments, so a high rate costs little more than a low one. */
INLINE float *lower_rate(frcn_resampler *resampler, const float *inputs, uint32_t count, float *outputs) {
    const uint32_t from = resampler->from;
    const uint32_t to = resampler->to;
    const float tick = 1 / (float)from;
    const float gain = (float)to * tick;
    uint32_t clock = resampler->clock;
    float moments[TERMS];
    UNROLLED
    for (int term = 0; term < TERMS; term++) {
        moments[term] = resampler->kept.down.moments[term];
    }
    memcpy(outputs, resampler->kept.down.sums, sizeof resampler->kept.down.sums);
    for (uint32_t i = 0; i < count; i++) {
        const float offset = (float)(int32_t)clock * tick - 0.5f;
        float product = inputs[i] * gain;
        UNROLLED
        for (int term = 0; term < TERMS; term++) {
            moments[term] += product;
            product *= offset;
        }
        clock += to;
        if (clock >= from) {
            clock -= from;
            spread(outputs++, moments);
            UNROLLED
            for (int term = 0; term < TERMS; term++) {
                moments[term] = 0;
            }
        }
    }
    memcpy(resampler->kept.down.sums, outputs, sizeof resampler->kept.down.sums);
    UNROLLED
    for (int term = 0; term < TERMS; term++) {
        resampler->kept.down.moments[term] = moments[term];
    }
    resampler->clock = clock;
    return outputs;
}

/* The polynomial that the signal follows between the two inputs in the middle of `span`. */
INLINE void fit(float curve[TERMS], const float span[UP_SPAN]) {
    UNROLLED
    for (int term = 0; term < TERMS; term++) {
        curve[term] = 0;
    }
    ROLLED
    for (int piece = 0; piece < FRCN_UP_REACH; piece++) {
        const float earlier = span[FRCN_UP_REACH - 1 - piece];
        const float later = span[FRCN_UP_REACH + piece];
        UNROLLED
        for (int term = 0; term < TERMS; term++) {
            curve[term] += frcn_up_pieces[piece][term] * (term % 2 ? earlier - later : earlier + later);
        }
    }
}

INLINE float *raise_rate(frcn_resampler *resampler, const float *inputs, uint32_t count, float *outputs) {
    const float tick = 1 / (float)resampler->to;
    float *ring = resampler->kept.up.inputs;
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t newest = resampler->kept.up.oldest;
        ring[newest] = inputs[i];
        ring[newest + UP_SPAN] = inputs[i];
        resampler->kept.up.oldest = newest + 1 < UP_SPAN ? newest + 1 : 0;
        float curve[TERMS];
        fit(curve, ring + newest + 1);
        resampler->clock += resampler->to;
        while (resampler->clock >= resampler->from) {
            resampler->clock -= resampler->from;
            const float offset = 0.5f - (float)(resampler->clock + 1) * tick;
            float value = curve[TERMS - 1];
            UNROLLED
            for (int term = TERMS - 2; term >= 0; term--) {
                value = value * offset + curve[term];
            }
            *outputs++ = value;
        }
    }
    return outputs;
}

FRCN_HOT_CODE uint32_t frcn_resample(frcn_resampler *resampler, const float *inputs, uint32_t count,
                                     float *outputs) {
    if (resampler->from > resampler->to) {
        return (uint32_t)(lower_rate(resampler, inputs, count, outputs) - outputs);
    }
    return (uint32_t)(raise_rate(resampler, inputs, count, outputs) - outputs);
}
