#include "frcn_functions.h"
#include "frcn_math.h"

float frcn_exp(float x) {
    const vec power = vdecay(vsplat(fabsf(x)));
    return x < 0 ? LANE(power, 0) : 1 / LANE(power, 0);
}

float frcn_log(float x) {
    const vec raised = vlog(vsplat(x * 0x1p50f));
    return LANE(raised, 0) - 50 / LOG2_E;
}

float frcn_squashed(float x) {
    return x / (1 + fabsf(x));
}

float frcn_hz_at(float position) {
    const int octave = (int)(position / FRCN_BINS_PER_OCTAVE);
    const float rest = position / FRCN_BINS_PER_OCTAVE - (float)octave;
    return FRCN_LOWEST_HZ * (float)(1 << octave) * frcn_exp(rest / LOG2_E);
}

float frcn_position_of(float hz) {
    return frcn_log(hz / FRCN_LOWEST_HZ) * (LOG2_E * FRCN_BINS_PER_OCTAVE);
}
