/* Operations on rows of FRCN_ROW floats, which the decoder and its memory share. */
#ifndef FRCN_ROWS_H
#define FRCN_ROWS_H

#include "frcn_linkage.h"

/* On a scalar core, neighbouring bins share their loads and a turn of the loop. */
enum { BINS_TOGETHER = FRCN_LANES == 1 ? 4 : 1 };

FRCN_PRIVATE void frcn_fill_row(float *row, float value);

/* Writes the products, and returns their sum. `to` may be `a` or `b`. */
FRCN_PRIVATE float frcn_multiply_rows(float *to, const float *a, const float *b);

/* The first bin that holds the largest value, of a row with none that is negative. */
FRCN_PRIVATE int frcn_peak_of_row(const float *row);

#endif
