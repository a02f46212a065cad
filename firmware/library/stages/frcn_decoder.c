/* Fixed-lag smoothing by two hidden Markov models: one over the bins, one over voicing.
 * Each result is the forward belief times a backward pass over the later frames that are held,
 * with the refiner's correction if the model has one. codegen/stages/decoder.py is the reference. */
#include "frcn_decoder.h"
#include "frcn_functions.h"
#include "frcn_math.h"
#include "frcn_retired.h"
#include "frcn_rows.h"

/* With less of its posterior between fmin and fmax, a frame loses voicing. */
#define LEAST_SHARE_IN_RANGE 0.05f
/* A pitch outside them keeps its confidence for an error of this size, and has none at twice that. */
#define FORGIVEN_BINS (FRCN_BINS_PER_OCTAVE / 100.0f)
/* A pitch at the very end of the range still needs the two bins beyond it for its mean. */
#define MARGIN_BINS 2.5f

enum { NOW = FRCN_REFINER_REACH, EDGE = FRCN_DECODER_EDGE };

typedef struct {
    float padded[EDGE + FRCN_ROW + EDGE];
    float future[FRCN_ROW];
} scratch;
typedef char scratch_fits[sizeof(scratch) <= FRCN_WORK_BYTES && FRCN_GLIDE_REACH <= EDGE ? 1 : -1];

FRCN_COLD_CODE frcn_status frcn_start_decoder(frcn_decoder *decoder, const frcn_options *options) {
    if (options->lag > FRCN_MAX_LAG) {
        return FRCN_BAD_LAG;
    }
    if (!(options->threshold >= 0 && options->threshold <= 1)) {
        return FRCN_BAD_THRESHOLD;
    }
    if (!(options->fmin < options->fmax && options->fmin < FRCN_HIGHEST_HZ &&
          options->fmax > FRCN_LOWEST_HZ)) {
        return FRCN_BAD_RANGE;
    }
    memset(decoder, 0, offsetof(frcn_decoder, prior));
    decoder->options = *options;
    decoder->lowest = frcn_position_of(within(options->fmin, FRCN_LOWEST_HZ, FRCN_HIGHEST_HZ));
    decoder->highest = frcn_position_of(within(options->fmax, FRCN_LOWEST_HZ, FRCN_HIGHEST_HZ));
    decoder->first_bin = decoder->lowest < MARGIN_BINS ? 0 : (int)(decoder->lowest - MARGIN_BINS) + 1;
    decoder->end_bin = FRCN_MIN((int)(decoder->highest + MARGIN_BINS) + 1, FRCN_BINS);
    decoder->prior_odds = 1;
    decoder->peak = frcn_log(FRCN_LEVEL_FLOOR);
    frcn_fill_row(decoder->prior, 1);
#if FRCN_REMEMBERS
    frcn_start_memory(&decoder->memory);
#endif
    return FRCN_OK;
}

OUTLINE void clear_out_of_range(const frcn_decoder *decoder, float *row) {
    memset(row, 0, (size_t)decoder->first_bin * sizeof *row);
    memset(row + decoder->end_bin, 0, (size_t)(FRCN_ROW - decoder->end_bin) * sizeof *row);
}

OUTLINE float sum_of(const float *row) {
    vec total = vsplat(0);
    for (int bin = 0; bin < FRCN_ROW; bin += FRCN_LANES) {
        total += vload(row + bin);
    }
    return vsum(total);
}

/* Keeps the part of a posterior that is in range, and returns its sum. */
static float keep_range(const frcn_decoder *decoder, float *evidence) {
    clear_out_of_range(decoder, evidence);
    const float mass = sum_of(evidence);
#if FRCN_UNLIKELY_BINS
    frcn_weigh_unlikely_bins(evidence, mass);
#endif
    return mass;
}

static float odds_of(float voicing) {
    return frcn_exp(
        within(FRCN_EVIDENCE * (voicing + FRCN_VOICING_BIAS), -FRCN_LOGIT_LIMIT, FRCN_LOGIT_LIMIT));
}

static float odds_in_range(float odds, float mass) {
    if (mass >= LEAST_SHARE_IN_RANGE) {
        return odds;
    }
    const float share = within(mass / LEAST_SHARE_IN_RANGE, 1e-6f, 1);
    return share * odds / (1 + (1 - share) * odds);
}

/* What an unvoiced or faint frame says of the pitch counts for little. */
static void add_doubt(const frcn_decoder *decoder, float *evidence, float doubted) {
    const float doubt = FRCN_DOUBT / FRCN_BINS * doubted;
    for (int bin = 0; bin < FRCN_ROW; bin += FRCN_LANES) {
        vstore(evidence + bin, vload(evidence + bin) + doubt);
    }
    clear_out_of_range(decoder, evidence);
}

/* Carries a belief one frame on, or one back: the transitions are symmetric. It leaves in `padded` the
 * belief as it was, times the evidence. */
FRCN_HOT_CODE OUTLINE void step(float *belief, const float *evidence, float *padded) {
    const float share = 1 / frcn_multiply_rows(padded, belief, evidence);
    float weights[FRCN_GLIDE_REACH + 1];
    UNROLLED
    for (int k = 0; k <= FRCN_GLIDE_REACH; k++) {
        weights[k] = frcn_glide_weights[k] * share;
    }
    for (int bin = 0; bin < FRCN_ROW; bin += BINS_TOGETHER * FRCN_LANES) {
        vec sums[BINS_TOGETHER];
        UNROLLED
        for (int n = 0; n < BINS_TOGETHER; n++) {
            const float *middle = padded + bin + n * FRCN_LANES;
            sums[n] = vfma_by(vload(middle), weights[0], vsplat(FRCN_JUMP / FRCN_BINS));
            UNROLLED
            for (int k = 1; k <= FRCN_GLIDE_REACH; k++) {
                sums[n] = vfma_by(vload(middle - k) + vload(middle + k), weights[k], sums[n]);
            }
        }
        UNROLLED
        for (int n = 0; n < BINS_TOGETHER; n++) {
            vstore(belief + bin + n * FRCN_LANES, sums[n]);
        }
    }
}

/* With an even chance of a switch, one frame says nothing of the next. */
static float step_odds(float odds) {
    return FRCN_SWITCH == 0.5f
               ? 1
               : (odds * (1 - FRCN_SWITCH) + FRCN_SWITCH) / (odds * FRCN_SWITCH + (1 - FRCN_SWITCH));
}

/* The weighted mean of the five bins around the peak, and their share of the belief's `total`. */
FRCN_LIGHT_CODE OUTLINE void find_peak(frcn_reading *reading, const float *belief, float total) {
    const int peak = frcn_peak_of_row(belief);
    float mass = 0;
    float moment = 0;
    for (int bin = peak < 2 ? 0 : peak - 2; bin <= peak + 2 && bin < FRCN_BINS; bin++) {
        mass += belief[bin];
        moment += belief[bin] * (float)(bin - peak);
    }
    reading->position = (float)peak + moment / mass;
    reading->certainty = mass / total;
}

/* Gives the oldest frame without one its position, in the light of the evidence after it. */
FRCN_LIGHT_CODE OUTLINE void place(frcn_decoder *decoder, scratch *rows) {
    float *padded = rows->padded + EDGE;
    float *future = rows->future;
    frcn_reading *reading = decoder->readings + NOW + decoder->waiting - decoder->unplaced;
    memset(padded - EDGE, 0, EDGE * sizeof *padded);
    memset(padded + FRCN_ROW, 0, EDGE * sizeof *padded);
    frcn_fill_row(future, 1);
    for (int ahead = --decoder->unplaced; ahead > 0; ahead--) {
        step(future, decoder->evidence[(decoder->oldest + ahead) % FRCN_EVIDENCE_ROWS], padded);
    }
    step(decoder->prior, decoder->evidence[decoder->oldest], padded);
    find_peak(reading, future, frcn_multiply_rows(future, future, padded));
    decoder->oldest = (decoder->oldest + 1) % FRCN_EVIDENCE_ROWS;
}

/* The part of the lag that the refiner takes from the smoothing of the pitch. */
static int pitches_ahead(const frcn_decoder *decoder) {
    return FRCN_MIN((int)decoder->options.lag / 3, FRCN_PITCHES_AHEAD);
}

/* A window hears a note before it starts, so a frame far below the next few is less likely voiced. */
static float onset_logit(const frcn_reading *now, int ahead) {
    float logit = 0;
    for (; FRCN_ONSET && ahead > 0; ahead--) {
        logit = within(FRCN_ONSET * (now->level - now[ahead].level), -FRCN_ONSET_LIMIT, logit);
    }
    return logit;
}

OUTLINE frcn_pitch as_pitch(const frcn_decoder *decoder, const frcn_estimate *estimate) {
    const frcn_options *options = &decoder->options;
    const float on_bins = within(estimate->position, 0, FRCN_BINS - 1);
    const float outside = fabsf(on_bins - within(on_bins, decoder->lowest, decoder->highest));
    const float inside = within(2 - outside / FORGIVEN_BINS, 0, 1);
    const float learnt = estimate->cap * estimate->odds / (1 + estimate->odds);
    const float confidence = within(FRCN_MAX(learnt, estimate->vouched) * inside, 0, 1);
    const float hz = within(frcn_hz_at(on_bins), options->fmin, options->fmax);
    return (frcn_pitch){
        .frequency = hz, .confidence = confidence, .voiced = confidence >= options->threshold};
}

#if FRCN_REFINED
static void refine(frcn_decoder *decoder, frcn_estimate *estimate) {
    const frcn_reading *now = decoder->readings + NOW;
    const int back = decoder->index < NOW ? (int)decoder->index : NOW;
    const int placed = FRCN_MIN(decoder->waiting, pitches_ahead(decoder));
    const frcn_neighbours frames = {now, back, decoder->waiting, placed, (int)decoder->options.lag};
    float inputs[FRCN_REFINER_INPUTS + FRCN_REFINER_CELLS];
    frcn_gather_cues(inputs, estimate->steps, &decoder->context, &frames);
    for (int k = 0; FRCN_PERIODICITY && k < FRCN_REFINER_STEPS; k++) {
        estimate->steps[k] *= 1 - decoder->clarity; /* a measured period needs no smoothing */
    }
    if (FRCN_REFINER_CELLS) { /* they may raise the confidence of a pitch that one frame leaves unsure */
        const float sure = FRCN_REFINER_SUREST * now->certainty;
        estimate->odds = sure * estimate->odds / (1 + (1 - sure) * estimate->odds);
        estimate->cap = 1;
    }
    frcn_refine(&decoder->cells, inputs, estimate);
}
#endif

/* The result of the oldest frame that waits, which must have its position. */
FRCN_LIGHT_CODE OUTLINE void take_pitch(frcn_decoder *decoder, frcn_pitch *pitch) {
    const frcn_reading *now = decoder->readings + NOW;
    const int ahead = --decoder->waiting;
    float future_odds = 1;
    for (int later = ahead; later > 0; later--) {
        future_odds = step_odds(future_odds * now[later].odds);
    }
    const float odds = decoder->prior_odds * now->odds;
    frcn_estimate estimate = {.position = now->position, .odds = odds * future_odds, .cap = now->certainty};
    if (FRCN_ONSET) {
        estimate.odds *= frcn_exp(onset_logit(now, ahead));
    }
#if FRCN_PERIODICITY
    decoder->clarity = frcn_clarity(now->aperiodicity);
    estimate.vouched = now->vouched * now->certainty;
#endif
#if FRCN_REFINED
    refine(decoder, &estimate);
#endif
    *pitch = as_pitch(decoder, &estimate);
    pitch->index = decoder->index++;
    decoder->prior_odds = step_odds(odds);
    memmove(decoder->readings, decoder->readings + 1, sizeof decoder->readings - sizeof *now);
}

static float *newest_evidence(frcn_decoder *decoder) {
    return decoder->evidence[(decoder->oldest + decoder->unplaced) % FRCN_EVIDENCE_ROWS];
}

FRCN_LIGHT_CODE float frcn_take_posterior(frcn_decoder *decoder, const float *posterior) {
    float *evidence = newest_evidence(decoder);
    if (!posterior) {
        frcn_fill_row(evidence, 1.0f / (FRCN_BINS + 1));
        evidence[FRCN_BINS / 2] *= 2; /* or rounding would choose among equal bins */
        return 0;
    }
    frcn_reading own = {0};
    memcpy(evidence, posterior, FRCN_BINS * sizeof *evidence);
    memset(evidence + FRCN_BINS, 0, (FRCN_ROW - FRCN_BINS) * sizeof *evidence);
    if (FRCN_PERIODICITY) {
        find_peak(&own, evidence, 1);
    }
    return own.position;
}

FRCN_LIGHT_CODE size_t frcn_decode(frcn_decoder *decoder, const frcn_observation *frame, void *work,
                                   frcn_pitch *pitch) {
    const int lag = (int)decoder->options.lag;
    frcn_reading *reading = decoder->readings + NOW + decoder->waiting++;
    float *evidence = newest_evidence(decoder);
    decoder->unplaced++;
    const float odds = odds_of(frame->voicing);
    float doubted = 1 / (1 + odds);
#if FRCN_PERIODICITY
    frcn_sharpen(evidence, frame->period);
#endif
    const float mass = keep_range(decoder, evidence);
    reading->odds = odds_in_range(odds, mass);
    reading->logit = within(frcn_log(reading->odds), -FRCN_REFINER_LOGIT_LIMIT, FRCN_REFINER_LOGIT_LIMIT);
    reading->level = frcn_log(frame->power + FRCN_LEVEL_FLOOR * FRCN_LEVEL_FLOOR) / 2;
#if FRCN_PERIODICITY
    reading->aperiodicity = frame->period.aperiodicity;
    reading->vouched = frcn_vouch(&decoder->peak, reading->aperiodicity, reading->level) * FRCN_MIN(mass, 1);
#endif
#if FRCN_REMEMBERS
    const frcn_heard heard = {frame->magnitudes, reading->level, reading->odds / (1 + reading->odds), mass};
    frcn_recall(&decoder->memory, &heard, evidence, work, &reading->recalled);
    const float under = reading->recalled.slow - reading->recalled.salience;
    doubted += FRCN_MEMORY_FAINTNESS * within(under - FRCN_MEMORY_FAINT_BELOW, 0, 1);
#endif
#if FRCN_PERIODICITY
    doubted *= 1 - frcn_clarity(frame->period.aperiodicity);
#endif
    add_doubt(decoder, evidence, doubted);
    if (decoder->unplaced > FRCN_MIN(lag - pitches_ahead(decoder), FRCN_EVIDENCE_ROWS - 1)) {
        place(decoder, work);
    }
    if (decoder->waiting <= lag) {
        return 0;
    }
    take_pitch(decoder, pitch);
    return 1;
}

FRCN_COLD_CODE size_t frcn_drain(frcn_decoder *decoder, void *work, frcn_pitch *pitch) {
    while (decoder->unplaced) {
        place(decoder, work);
    }
    if (!decoder->waiting) {
        return 0;
    }
    take_pitch(decoder, pitch);
    return 1;
}

FRCN_LIGHT_CODE frcn_pitch frcn_lone_pitch(const frcn_decoder *decoder, frcn_outputs outputs) {
    float evidence[FRCN_ROW];
    frcn_reading reading;
    memcpy(evidence, outputs.posterior, FRCN_BINS * sizeof *evidence);
    const float mass = keep_range(decoder, evidence);
    const float odds = odds_of(outputs.voicing);
    add_doubt(decoder, evidence, 1 / (1 + odds));
    find_peak(&reading, evidence, sum_of(evidence));
    const frcn_estimate estimate = {
        .position = reading.position, .odds = odds_in_range(odds, mass), .cap = reading.certainty};
    return as_pitch(decoder, &estimate);
}
