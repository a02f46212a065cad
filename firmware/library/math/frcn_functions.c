#include "frcn_functions.h"
#include "frcn_math.h"

#define ROOT_HALF_BITS 0x3f3504f3u
#define ONE_BITS 0x3f800000u

/* The series of atanh, on a mantissa between sqrt(1/2) and sqrt(2). */
FRCN_LIGHT_CODE NOT_INLINED vec frcn_vlog2(vec x) {
    const ivec exponent = (bits_of(x) + (ONE_BITS - ROOT_HALF_BITS)) >> 23;
    const vec mantissa = from_bits(bits_of(x) + ONE_BITS - (exponent << 23));
    const vec s = vdivide(mantissa - 1, mantissa + 1, 1);
    const vec square = s * s;
    return vfloat(exponent - 127) + s * (2.8853913f + square * (0.96147062f + square * 0.59897385f));
}

FRCN_LIGHT_CODE NOT_INLINED float frcn_log2(float x) {
    const vec found = frcn_vlog2(vsplat(x));
    return LANE(found, 0);
}

NOT_INLINED float frcn_exp(float x) {
    const vec power = vdecay(vsplat(fabsf(x)));
    return x < 0 ? LANE(power, 0) : 1 / LANE(power, 0);
}

FRCN_LIGHT_CODE float frcn_log(float x) {
    return frcn_log2(x) * (1 / LOG2_E);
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
