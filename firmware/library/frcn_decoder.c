/* Fixed-lag smoothing by two hidden Markov models: one over the bins, one over voicing.
 * Each result is the forward belief times a backward pass over the later frames that are held,
 * with the refiner's correction if the model has one. */
#include "frcn_decoder.h"
#include "frcn_math.h"

#define EACH_VECTOR for (int bin = 0; bin < FRCN_ROW; bin += FRCN_LANES)
#define LOGIT_LIMIT 20.0f
#define LEAST_SHARE_IN_RANGE 0.05f /* with less of its posterior between fmin and fmax, a frame loses voicing */

enum { NOW = FRCN_REFINER_REACH, EDGE = 16 };
enum { TOGETHER = FRCN_LANES == 1 ? 4 : 1 }; /* on a scalar core, neighbouring bins share their loads and loop */

typedef struct { float padded[EDGE + FRCN_ROW + EDGE], future[FRCN_ROW]; } scratch;
typedef char scratch_fits[sizeof(scratch) <= FRCN_WORK_BYTES && FRCN_GLIDE_REACH <= EDGE ? 1 : -1];

static int least(int a, int b) { return a < b ? a : b; }

OUTLINE float exponential(float x) {
    vec power = vdecay(vsplat(fabsf(x)));
    return x < 0 ? LANE(power, 0) : 1 / LANE(power, 0);
}

/* For x from 2^-50 to 2^77. */
OUTLINE float logarithm(float x) {
    vec raised = vlog(vsplat(x * 0x1p50f));
    return LANE(raised, 0) - 50 / LOG2_E;
}

OUTLINE float hz_at(float position) {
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
    memset(decoder, 0, offsetof(frcn_decoder, prior));
    decoder->options = *options, decoder->first_bin = first, decoder->end_bin = end;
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

/* The weighted mean of the five bins around the peak, and their share of the belief. */
static void find_peak(frcn_reading *reading, const float *belief) {
    vec largest = {0}, total = {0};
    EACH_VECTOR largest = vmax(largest, vload(belief + bin)), total += vload(belief + bin);
    const float top = vlargest(largest);
    int peak = 0;
    while (peak < FRCN_BINS - 1 && belief[peak] < top) peak++;
    float mass = 0, moment = 0;
    for (int bin = peak < 2 ? 0 : peak - 2; bin <= peak + 2 && bin < FRCN_BINS; bin++)
        mass += belief[bin], moment += belief[bin] * (float)(bin - peak);
    reading->position = (float)peak + moment / mass, reading->certainty = mass / vsum(total);
}

/* Gives the oldest frame without one its position, in the light of the evidence after it. */
OUTLINE void place(frcn_decoder *decoder, scratch *rows) {
    float *padded = rows->padded + EDGE, *future = rows->future;
    frcn_reading *reading = decoder->readings + NOW + decoder->waiting - decoder->unplaced;
    for (int i = 0; i < EDGE; i++) padded[i - EDGE] = padded[FRCN_ROW + i] = 0;
    EACH_VECTOR vstore(future + bin, vsplat(1));
    for (int ahead = --decoder->unplaced; ahead > 0; ahead--)
        step(future, decoder->evidence[(decoder->oldest + ahead) % FRCN_EVIDENCE_ROWS], padded);
    const float *evidence = decoder->evidence[decoder->oldest];
    multiply(future, future, decoder->prior), multiply(future, future, evidence);
    find_peak(reading, future);
    step(decoder->prior, evidence, padded);
    decoder->oldest = (decoder->oldest + 1) % FRCN_EVIDENCE_ROWS;
}

/* The part of the lag that the refiner takes from the smoothing of the pitch. */
static int pitches_ahead(const frcn_decoder *decoder) { return least((int)decoder->options.lag / 3, FRCN_PITCHES_AHEAD); }

/* A window hears a note before it starts, so a frame far below the next few is less likely voiced. */
static float onset_logit(const frcn_reading *now, int ahead) {
    float logit = 0;
    for (; FRCN_ONSET && ahead > 0; ahead--) logit = within(FRCN_ONSET * (now->level - now[ahead].level), -FRCN_ONSET_LIMIT, logit);
    return logit;
}

OUTLINE frcn_pitch as_pitch(const frcn_options *options, float position, float certainty, float odds) {
    const float hz = within(hz_at(within(position, 0, FRCN_BINS - 1)), options->fmin, options->fmax);
    const float confidence = within(odds / (1 + odds) * certainty, 0, 1);
    return (frcn_pitch){0, hz, confidence, confidence >= options->threshold, 0, 0};
}

/* The result of the oldest frame that waits, which must have its position. */
OUTLINE void take_pitch(frcn_decoder *decoder, frcn_pitch *pitch) {
    const frcn_reading *now = decoder->readings + NOW;
    const int ahead = --decoder->waiting;
    frcn_correction correction = {0, 0};
#if FRCN_REFINED
    const int back = decoder->index < NOW ? (int)decoder->index : NOW;
    const frcn_neighbours frames = {now, back, ahead, least(ahead, pitches_ahead(decoder)), (int)decoder->options.lag};
    correction = frcn_refine(&decoder->context, &frames);
#endif
    float future_odds = 1;
    for (int later = ahead; later > 0; later--) future_odds = step_odds(future_odds * now[later].odds);
    const float odds = decoder->prior_odds * now->odds, factor = exponential(correction.logit + onset_logit(now, ahead));
    *pitch = as_pitch(&decoder->options, now->position + correction.position, now->certainty, odds * future_odds * factor);
    pitch->index = decoder->index++;
    decoder->prior_odds = step_odds(odds);
    memmove(decoder->readings, decoder->readings + 1, sizeof decoder->readings - sizeof *now);
}

size_t frcn_decode(frcn_decoder *decoder, frcn_outputs outputs, const float *magnitudes, float power, void *work, frcn_pitch *pitch) {
    (void)magnitudes;
    const int lag = (int)decoder->options.lag;
    frcn_reading *reading = decoder->readings + NOW + decoder->waiting++;
    reading->odds = weigh(decoder, outputs, decoder->evidence[(decoder->oldest + decoder->unplaced++) % FRCN_EVIDENCE_ROWS]);
    reading->logit = within(logarithm(reading->odds), -FRCN_REFINER_LOGIT_LIMIT, FRCN_REFINER_LOGIT_LIMIT);
    reading->level = logarithm(power + FRCN_LEVEL_FLOOR * FRCN_LEVEL_FLOOR) / 2;
    if (decoder->unplaced > lag - pitches_ahead(decoder)) place(decoder, work);
    if (decoder->waiting <= lag) return 0;
    take_pitch(decoder, pitch);
    return 1;
}

size_t frcn_drain(frcn_decoder *decoder, void *work, frcn_pitch *pitches) {
    const size_t count = (size_t)decoder->waiting;
    while (decoder->unplaced) place(decoder, work);
    while (decoder->waiting) take_pitch(decoder, pitches++);
    return count;
}

frcn_pitch frcn_lone_pitch(const frcn_decoder *decoder, frcn_outputs outputs) {
    float evidence[FRCN_ROW];
    frcn_reading reading;
    const float odds = weigh(decoder, outputs, evidence);
    find_peak(&reading, evidence);
    return as_pitch(&decoder->options, reading.position, reading.certainty, odds);
}
