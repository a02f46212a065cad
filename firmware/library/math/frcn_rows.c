#include "frcn_rows.h"
#include "frcn_simd.h"

void frcn_fill_row(float *row, float value) {
    for (int bin = 0; bin < FRCN_ROW; bin += FRCN_LANES) {
        vstore(row + bin, vsplat(value));
    }
}

FRCN_HOT_CODE float frcn_multiply_rows(float *to, const float *a, const float *b) {
    vec total = vsplat(0);
    for (int bin = 0; bin < FRCN_ROW; bin += BINS_TOGETHER * FRCN_LANES) {
        vec products[BINS_TOGETHER];
        UNROLLED
        for (int n = 0; n < BINS_TOGETHER; n++) {
            products[n] = vload(a + bin + n * FRCN_LANES) * vload(b + bin + n * FRCN_LANES);
        }
        UNROLLED
        for (int n = 0; n < BINS_TOGETHER; n++) {
            vstore(to + bin + n * FRCN_LANES, products[n]);
            total += products[n];
        }
    }
    return vsum(total);
}

int frcn_peak_of_row(const float *row) {
    int peak = 0;
#if FRCN_LANES == 1
    /* Floats that are not negative are in the order of their bits, which are quicker to compare. */
    uint32_t largest = word_at(row);
    PAIRED
    for (int bin = 1; bin < FRCN_BINS; bin++) {
        const uint32_t bits = word_at(row + bin);
        if (RARELY(bits > largest)) {
            OPAQUE(peak); /* keeps the branch, which is cheaper than two conditional moves */
            largest = bits;
            peak = bin;
        }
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
