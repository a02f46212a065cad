/* What the scalar and the vector front end share. Each centres the window in zeros, and takes its even and
 * odd samples as one complex sequence. */
#ifndef FRCN_FRONTEND_H
#define FRCN_FRONTEND_H

#include "frcn_complex.h"
#include "frcn_internal.h"

enum { POINTS = 1 << (FRCN_FFT_BITS - 1), MARGIN = POINTS - FRCN_WINDOW / 2 };

/* Taking it off the window makes an offset harmless. It is exact for a constant window. */
INLINE float mean_of(const float *window) {
    vec totals[4] = {0};
    for (int i = 0; i < FRCN_WINDOW; i += 4 * FRCN_LANES) {
        UNROLLED
        for (int k = 0; k < 4; k++) {
            totals[k] += vload(window + i + k * FRCN_LANES) - window[0];
        }
    }
    return window[0] + vsum(totals[0] + totals[1] + totals[2] + totals[3]) / FRCN_WINDOW;
}

/* The transform of four points, given in the order of their reversed bits. */
INLINE void transform_four(complex_vec points[4]) {
    const complex_vec sum = plus(points[0], points[1]);
    const complex_vec difference = minus(points[0], points[1]);
    const complex_vec later_sum = plus(points[2], points[3]);
    const complex_vec later_difference = times_minus_i(minus(points[2], points[3]));
    points[0] = plus(sum, later_sum);
    points[1] = plus(difference, later_difference);
    points[2] = minus(sum, later_sum);
    points[3] = minus(difference, later_difference);
}

#endif
