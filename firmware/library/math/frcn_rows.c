#include "frcn_rows.h"
#include "frcn_simd.h"

void frcn_fill_row(float *row, float value) {
    for (int bin = 0; bin < FRCN_ROW; bin += FRCN_LANES) {
        vstore(row + bin, vsplat(value));
    }
}

FRCN_HOT_CODE float frcn_multiply_rows(float *to, const float *a, const float *b) {
    vec total = vsplat(0);
    for (const float *end = a + FRCN_ROW; a < end;) {
        UNROLLED
        for (int n = 0; n < BINS_TOGETHER; n++) {
            const vec product = vload(a) * vload(b);
            vstore(to, product);
            total += product;
            to += FRCN_LANES;
            a += FRCN_LANES;
            b += FRCN_LANES;
        }
    }
    return vsum(total);
}

int frcn_peak_of_row(const float *row) {
    int peak = 0;
#if FRCN_LANES == 1
    for (int bin = 1; bin < FRCN_BINS; bin++) {
        peak = row[bin] > row[peak] ? bin : peak;
    }
#else
    vec largest = vload(row);
    for (int bin = FRCN_LANES; bin < FRCN_ROW; bin += FRCN_LANES) {
        largest = vmax(largest, vload(row + bin));
    }
    const float top = vlargest(largest);
    while (peak + FRCN_LANES < FRCN_BINS && !vreaches(vload(row + peak), top)) {
        peak += FRCN_LANES;
    }
    while (peak < FRCN_BINS - 1 && row[peak] < top) {
        peak++;
    }
#endif
    return peak;
}
