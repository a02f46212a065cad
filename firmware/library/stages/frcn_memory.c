#include "frcn_memory.h"
#include "frcn_functions.h"
#include "frcn_math.h"
#include "frcn_rows.h"

#if FRCN_REMEMBERS
typedef struct {
    float power[FRCN_ROW + FRCN_MEMORY_LAST_OFFSET];
} memory_scratch;
typedef char memory_scratch_fits[sizeof(memory_scratch) <= FRCN_WORK_BYTES ? 1 : -1];

typedef struct {
    float harmonic_share; /* of the frame's power */
    float energy;         /* of the posterior, were its sum 1 */
} concentration;

void frcn_start_memory(frcn_memory *memory) {
    frcn_fill_row(memory->prior, FRCN_MEMORY_NOVELTY);
    memory->started = 0;
}

/* Also multiplies the posterior by `gain`. */
INLINE concentration concentration_of(float *posterior, float gain, const frcn_heard *heard, float *power) {
    const float total = frcn_multiply_rows(power, heard->magnitudes, heard->magnitudes);
    memset(power + FRCN_ROW, 0, FRCN_MEMORY_LAST_OFFSET * sizeof *power);
    vec on_harmonics = vsplat(0);
    vec energy = vsplat(0);
    for (int bin = 0; bin < FRCN_ROW; bin += FRCN_LANES) {
        const vec chance = vload(posterior + bin) * gain;
        vec sum = vload(power + bin + frcn_harmonic_offsets[0]);
        UNROLLED
        for (int harmonic = 1; harmonic < FRCN_MEMORY_HARMONICS; harmonic++) {
            sum += vload(power + bin + frcn_harmonic_offsets[harmonic]);
        }
        on_harmonics = vfma(chance, sum, on_harmonics);
        energy = vfma(chance, chance, energy);
        vstore(posterior + bin, chance * heard->mass);
    }
    return (concentration){vsum(on_harmonics) / (total + FRCN_LEVEL_FLOOR * FRCN_LEVEL_FLOOR), vsum(energy)};
}

/* Moves a running level towards `level`. */
OUTLINE void follow_level(float *mean, float level, float up, float down) {
    const float stride = within(level - *mean, -FRCN_MEMORY_LONGEST_STRIDE, FRCN_MEMORY_LONGEST_STRIDE);
    *mean += (stride > 0 ? up : down) * stride;
}

/* Keeps the share `kept` of the prior, and adds to it a bump of `height` around the bin `place`. */
INLINE void remember(float *prior, float kept, int place, float height) {
    vec away = vsplat(0);
    EACH_LANE {
        LANE(away, lane) = (float)(lane - place);
    }
    for (int bin = 0; bin < FRCN_ROW; bin += FRCN_LANES) {
        const vec arch = 1 - away * away * (1 / (FRCN_MEMORY_SPREAD * FRCN_MEMORY_SPREAD));
        const vec twice_if_positive = arch + vabs(arch);
        const vec added =
            twice_if_positive * twice_if_positive * (height / 4) + (1 - kept) * FRCN_MEMORY_NOVELTY;
        vstore(prior + bin, vload(prior + bin) * kept + added);
        away += FRCN_LANES;
    }
}

FRCN_LIGHT_CODE void frcn_recall(frcn_memory *memory, const frcn_heard *heard, float *posterior, void *work,
                                 frcn_recalled *recalled) {
    const float weighted = frcn_multiply_rows(posterior, posterior, memory->prior);
#if FRCN_CUE_FAMILIARITY
    recalled->familiarity = weighted / (heard->mass * memory->prior[frcn_peak_of_row(memory->prior)]);
#endif
    const concentration found =
        concentration_of(posterior, 1 / weighted, heard, ((memory_scratch *)work)->power);
    const float salience = heard->level + frcn_log(found.harmonic_share + 1e-3f) / 2;
    if (!memory->started) {
        memory->quick = salience;
        memory->slow = salience;
        memory->floor = heard->level;
        memory->started = 1;
    }
    const float rise = FRCN_MEMORY_RISE * heard->voiced;
    const float earlier = memory->slow;
    follow_level(&memory->quick, salience, rise, FRCN_MEMORY_QUICK_FALL);
    follow_level(&memory->slow, salience, rise, FRCN_MEMORY_SLOW_FALL);
    follow_level(&memory->floor, heard->level, FRCN_MEMORY_FLOOR_RISE, FRCN_MEMORY_FLOOR_FALL);
    recalled->salience = salience;
    recalled->quick = memory->quick;
    recalled->slow = memory->slow;
    recalled->floor = memory->floor;
    recalled->sharpness = found.energy;
    if (FRCN_MEMORY_RATE > 0) {
        const float weight =
            heard->voiced * frcn_exp(FRCN_MEMORY_EMPHASIS * FRCN_MIN(salience - memory->slow, 0));
        const float faded =
            memory->slow > earlier ? frcn_exp(FRCN_MEMORY_FADING * (earlier - memory->slow)) : 1;
        remember(memory->prior, (1 - FRCN_MEMORY_RATE) * faded, frcn_peak_of_row(posterior),
                 FRCN_MEMORY_RATE * weight);
    }
}
#endif
