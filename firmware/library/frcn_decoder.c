/* Fixed-lag smoothing by two hidden Markov models: one over the bins, one over voicing.
 * Each result is the forward belief times a backward pass over the later frames that are held. */
#include "frcn_decoder.h"
#include "frcn_math.h"

#define EACH_VECTOR for (int bin = 0; bin < FRCN_ROW; bin += FRCN_LANES)
#define LOGIT_LIMIT 20.0f
#define LEAST_SHARE_IN_RANGE 0.05f /* with less of its posterior between fmin and fmax, a frame loses voicing */

enum { RING = FRCN_MAX_LAG + 1, EDGE = 16 };
enum { TOGETHER = FRCN_LANES == 1 ? 4 : 1 }; /* on a scalar core, neighbouring bins share their loads and loop */

typedef struct { float padded[EDGE + FRCN_ROW + EDGE], future[FRCN_ROW]; } scratch;
typedef char scratch_fits[sizeof(scratch) <= FRCN_WORK_BYTES && FRCN_GLIDE_REACH <= EDGE ? 1 : -1];

static float within(float x, float low, float high) { return x < low ? low : x > high ? high : x; }

static float exponential(float x) {
    vec power = vdecay(vsplat(fabsf(x)));
    return x < 0 ? LANE(power, 0) : 1 / LANE(power, 0);
}

static float hz_at(float position) {
    const int octave = (int)(position / FRCN_BINS_PER_OCTAVE);
    const float rest = position / FRCN_BINS_PER_OCTAVE - (float)octave;
    return FRCN_LOWEST_HZ * (float)(1 << octave) * exponential(rest / LOG2_E);
}

frcn_status frcn_start_decoder(frcn_decoder *decoder, const frcn_options *options) {
    if (options->lag > FRCN_MAX_LAG) return FRCN_BAD_LAG;
    if (!(options->threshold >= 0 && options->threshold <= 1)) return FRCN_BAD_THRESHOLD;
    if (!(options->fmin < options->fmax && options->fmin < FRCN_HIGHEST_HZ && options->fmax > FRCN_LOWEST_HZ))
        return FRCN_BAD_RANGE;
    /* A pitch at the very end of the range still needs the two bins beyond it for its mean. */
    int first = 0, end = FRCN_BINS;
    while (first + 3 < FRCN_BINS && hz_at((float)first + 2.5f) < options->fmin) first++;
    while (end > first + 3 && hz_at((float)end - 3.5f) > options->fmax) end--;
    decoder->options = *options, decoder->first_bin = first, decoder->end_bin = end;
    decoder->index = decoder->oldest = decoder->held = 0;
    decoder->prior_odds = 1;
    EACH_VECTOR vstore(decoder->prior + bin, vsplat(1));
    return FRCN_OK;
}

/* Writes what the frame says for each bin in range, and returns its odds of being voiced. */
static float weigh(const frcn_decoder *decoder, frcn_outputs outputs, float *evidence) {
    float odds = exponential(within(FRCN_EVIDENCE * (outputs.voicing + FRCN_VOICING_BIAS), -LOGIT_LIMIT, LOGIT_LIMIT));
    const float doubt = FRCN_DOUBT / FRCN_BINS / (1 + odds);
    float share = 1;
    for (int bin = 0; bin < FRCN_BINS; bin += FRCN_LANES) vstore(evidence + bin, vload(outputs.posterior + bin) + doubt);
    for (int bin = 0; bin < decoder->first_bin; bin++) share -= outputs.posterior[bin], evidence[bin] = 0;
    for (int bin = decoder->end_bin; bin < FRCN_BINS; bin++) share -= outputs.posterior[bin], evidence[bin] = 0;
    for (int bin = FRCN_BINS; bin < FRCN_ROW; bin++) evidence[bin] = 0;
    if (share >= LEAST_SHARE_IN_RANGE) return odds;
    share = within(share / LEAST_SHARE_IN_RANGE, 1e-6f, 1);
    return share * odds / (1 + (1 - share) * odds);
}

void frcn_add_frame(frcn_decoder *decoder, frcn_outputs outputs, float level) {
    const uint32_t slot = (decoder->oldest + decoder->held++) % RING;
    decoder->odds[slot] = weigh(decoder, outputs, decoder->evidence[slot]);
    decoder->levels[slot] = level + FRCN_LEVEL_FLOOR;
}

/* Returns the sum of the products. */
OUTLINE float multiply(float *to, const float *a, const float *b) {
    vec total = {0};
    for (const float *end = a + FRCN_ROW; a < end;)
        UNROLLED for (int n = 0; n < TOGETHER; n++, to += FRCN_LANES, a += FRCN_LANES, b += FRCN_LANES) {
            vec product = vload(a) * vload(b);
            vstore(to, product), total += product;
        }
    return vsum(total);
}

/* Carries a belief one frame on, or one back: the transitions are symmetric. */
OUTLINE void step(float *belief, const float *evidence, float *padded) {
    const float share = 1 / multiply(padded, belief, evidence);
    vec weights[FRCN_GLIDE_REACH + 1];
    UNROLLED for (int k = 0; k <= FRCN_GLIDE_REACH; k++) weights[k] = vsplat(frcn_glide_weights[k] * share);
    for (int bin = 0; bin < FRCN_ROW; bin += TOGETHER * FRCN_LANES) {
        vec sums[TOGETHER];
        UNROLLED for (int n = 0; n < TOGETHER; n++) {
            const float *middle = padded + bin + n * FRCN_LANES;
            sums[n] = vload(middle) * weights[0];
            UNROLLED for (int k = 1; k <= FRCN_GLIDE_REACH; k++) sums[n] = vfma(vload(middle - k) + vload(middle + k), weights[k], sums[n]);
        }
        UNROLLED for (int n = 0; n < TOGETHER; n++) vstore(belief + bin + n * FRCN_LANES, sums[n] + FRCN_JUMP / FRCN_BINS);
    }
}

static float step_odds(float odds) {
    return (odds * (1 - FRCN_SWITCH) + FRCN_SWITCH) / (odds * FRCN_SWITCH + (1 - FRCN_SWITCH));
}

/* A window hears a note before it starts, so a frame far below the next few is less likely voiced. */
static float onset_factor(const frcn_decoder *decoder) {
    float loudest = 0, factor = 1;
    for (uint32_t ahead = 0; ahead <= decoder->held; ahead++) {
        const float level = decoder->levels[(decoder->oldest + ahead) % RING];
        loudest = level > loudest ? level : loudest;
    }
    for (int power = 0; power < FRCN_ONSET; power++)
        factor = within(factor * decoder->levels[decoder->oldest] / loudest, FRCN_LEAST_ONSET_FACTOR, 1);
    return factor;
}

/* The weighted mean of the five bins around the peak. */
static frcn_pitch read_pitch(const frcn_options *options, const float *belief, float odds) {
    vec largest = {0}, total = {0};
    EACH_VECTOR largest = vmax(largest, vload(belief + bin)), total += vload(belief + bin);
    const float top = vlargest(largest);
    int peak = 0;
    while (peak < FRCN_BINS - 1 && belief[peak] < top) peak++;
    float mass = 0, moment = 0;
    for (int bin = peak < 2 ? 0 : peak - 2; bin <= peak + 2 && bin < FRCN_BINS; bin++)
        mass += belief[bin], moment += belief[bin] * (float)(bin - peak);
    const float hz = within(hz_at((float)peak + moment / mass), options->fmin, options->fmax);
    const float confidence = within(odds / (1 + odds) * mass / vsum(total), 0, 1);
    return (frcn_pitch){0, hz, confidence, confidence >= options->threshold};
}

frcn_pitch frcn_take_pitch(frcn_decoder *decoder, void *work) {
    scratch *rows = work;
    float *padded = rows->padded + EDGE, *future = rows->future, future_odds = 1;
    for (int i = 0; i < EDGE; i++) padded[i - EDGE] = padded[FRCN_ROW + i] = 0;
    EACH_VECTOR vstore(future + bin, vsplat(1));
    for (uint32_t ahead = --decoder->held; ahead > 0; ahead--) {
        const uint32_t slot = (decoder->oldest + ahead) % RING;
        step(future, decoder->evidence[slot], padded);
        future_odds = step_odds(future_odds * decoder->odds[slot]);
    }
    const float *evidence = decoder->evidence[decoder->oldest];
    const float odds = decoder->prior_odds * decoder->odds[decoder->oldest];
    multiply(future, future, decoder->prior), multiply(future, future, evidence);
    frcn_pitch pitch = read_pitch(&decoder->options, future, odds * future_odds * onset_factor(decoder));
    step(decoder->prior, evidence, padded);
    decoder->prior_odds = step_odds(odds);
    decoder->oldest = (decoder->oldest + 1) % RING;
    pitch.index = decoder->index++;
    return pitch;
}

frcn_pitch frcn_lone_pitch(const frcn_decoder *decoder, frcn_outputs outputs) {
    float evidence[FRCN_ROW];
    const float odds = weigh(decoder, outputs, evidence);
    return read_pitch(&decoder->options, evidence, odds);
}
