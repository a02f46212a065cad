/* Complex arithmetic on vectors. */
#ifndef FRCN_COMPLEX_H
#define FRCN_COMPLEX_H

#include "frcn_simd.h"

typedef struct {
    vec re, im;
} complex_vec;

INLINE complex_vec plus(complex_vec a, complex_vec b) {
    return (complex_vec){a.re + b.re, a.im + b.im};
}

INLINE complex_vec minus(complex_vec a, complex_vec b) {
    return (complex_vec){a.re - b.re, a.im - b.im};
}

INLINE complex_vec add_scaled(complex_vec sum, complex_vec a, vec factor) {
    return (complex_vec){vfma(factor, a.re, sum.re), vfma(factor, a.im, sum.im)};
}

INLINE complex_vec times_i(complex_vec a) {
    return (complex_vec){-a.im, a.re};
}

INLINE complex_vec times_minus_i(complex_vec a) {
    return (complex_vec){a.im, -a.re};
}

INLINE complex_vec times(complex_vec a, complex_vec b) {
    return (complex_vec){vfms(a.im, b.im, a.re * b.re), vfma(a.im, b.re, a.re * b.im)};
}

#endif
