/* Elementary functions, compiled once for every stage that needs a few of them. */
#ifndef FRCN_FUNCTIONS_H
#define FRCN_FUNCTIONS_H

#include "frcn_linkage.h"
#include "frcn_simd.h"

/* e^x, held between 2^-40 and 2^40. */
FRCN_PRIVATE float frcn_exp(float x);

/* For any normal, positive x. Those of libm differ between targets. */
FRCN_PRIVATE vec frcn_vlog(vec x);
FRCN_PRIVATE float frcn_log(float x);

/* x / (1 + |x|) */
FRCN_PRIVATE float frcn_squashed(float x);

/* Between Hz and a position among the bins, which must not be negative. */
FRCN_PRIVATE float frcn_hz_at(float position);
FRCN_PRIVATE float frcn_position_of(float hz);

#endif
