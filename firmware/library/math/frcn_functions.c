#include "frcn_functions.h"
#include "frcn_math.h"

NOT_INLINED float frcn_exp(float x) {
    const vec power = vdecay(vsplat(fabsf(x)));
    return x < 0 ? LANE(power, 0) : 1 / LANE(power, 0);
}

FRCN_LIGHT_CODE NOT_INLINED vec frcn_vlog(vec x) {
    return vlog(x);
}

FRCN_LIGHT_CODE NOT_INLINED float frcn_log(float x) {
    const vec found = frcn_vlog(vsplat(x));
    return LANE(found, 0);
}

float frcn_squashed(float x) {
    return x / (1 + fabsf(x));
}

FRCN_LIGHT_CODE float frcn_hz_at(float position) {
    const int octave = (int)(position / FRCN_BINS_PER_OCTAVE);
    const float rest = position / FRCN_BINS_PER_OCTAVE - (float)octave;
    return FRCN_LOWEST_HZ * (float)(1 << octave) * frcn_exp(rest / LOG2_E);
}

FRCN_LIGHT_CODE float frcn_position_of(float hz) {
    return frcn_log(hz / FRCN_LOWEST_HZ) * (LOG2_E * FRCN_BINS_PER_OCTAVE);
}
