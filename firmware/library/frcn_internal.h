/* What the parts of the library share. Not for its users. */
#ifndef FRCN_INTERNAL_H
#define FRCN_INTERNAL_H

#include "frcn.h"

#if defined(__GNUC__) && !defined(_WIN32)
#define FRCN_PRIVATE __attribute__((visibility("hidden")))
#define FRCN_MAY_ALIAS __attribute__((may_alias))
#else
#define FRCN_PRIVATE
#define FRCN_MAY_ALIAS
#endif

/* frcn_tables.c. Complex tables are a row of real parts and a row of imaginary ones. */
extern FRCN_PRIVATE const float frcn_fft_roots[2][FRCN_FFT_ROWS * 3 / 4];
extern FRCN_PRIVATE const uint8_t frcn_fft_reversed[FRCN_FFT_ROWS];
#if FRCN_LANES == 1
extern FRCN_PRIVATE const float frcn_quarter_cosine[FRCN_FFT_ROWS * FRCN_FFT_COLUMNS / 2 + 1];
#else
extern FRCN_PRIVATE const float frcn_twiddles_coarse[2][FRCN_FFT_ROWS / 8 * FRCN_FFT_COLUMNS];
extern FRCN_PRIVATE const float frcn_twiddles_fine[2][8 * FRCN_FFT_COLUMNS];
extern FRCN_PRIVATE const float frcn_untangle_coarse[2][FRCN_SPECTRUM / 16], frcn_untangle_fine[2][16];
#endif
extern FRCN_PRIVATE const uint16_t frcn_band_spans[FRCN_ROW][2]; /* start and length */
extern FRCN_PRIVATE const float frcn_band_scales[FRCN_ROW];
extern FRCN_PRIVATE const int16_t frcn_band_weights[];
extern FRCN_PRIVATE const float frcn_lowpass_32k[], frcn_lowpass_48k[]; /* up to the middle tap */
extern FRCN_PRIVATE const float frcn_glide_weights[FRCN_GLIDE_REACH + 1];

/* frcn_golden.c */
extern FRCN_PRIVATE const uint32_t frcn_golden_checksum;
extern FRCN_PRIVATE const int16_t frcn_golden_audio[FRCN_GOLDEN_SAMPLES];
extern FRCN_PRIVATE const uint8_t frcn_golden_indices[FRCN_GOLDEN_FRAMES];
extern FRCN_PRIVATE const float frcn_golden_frames[FRCN_GOLDEN_FRAMES][FRCN_BINS];
extern FRCN_PRIVATE const float frcn_golden_logits[FRCN_GOLDEN_FRAMES][FRCN_BINS];
extern FRCN_PRIVATE const float frcn_golden_voicing[FRCN_GOLDEN_FRAMES];
extern FRCN_PRIVATE const float frcn_golden_hz[FRCN_GOLDEN_FRAMES]; /* 0 where rounding could move it far */

/* The stages take turns with FRCN_WORK_BYTES of `work`, which keeps nothing between frames. */
FRCN_PRIVATE void frcn_run_frontend(void *work, const float *window, float *frame);

/* Room for a window at the end of `work`, where the front end does not write until it has read its input. */
FRCN_PRIVATE float *frcn_spare_window(frcn_state *state);

typedef struct {
    const float *logits, *posterior; /* inside `work` */
    float voicing;
} frcn_outputs;

FRCN_PRIVATE frcn_outputs frcn_run_network(void *work, const float *frame);

#endif
