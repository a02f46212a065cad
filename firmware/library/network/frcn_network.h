/* The network stage by stage, for the gate. frcn_run_network is the stem, each block, and the heads.
 * All that passes between them is the residual stream, x. */
#ifndef FRCN_NETWORK_H
#define FRCN_NETWORK_H

#include "frcn_internal.h"

FRCN_PRIVATE void frcn_run_stem(void *work, const float *frame);
FRCN_PRIVATE void frcn_run_block(void *work, int block);
FRCN_PRIVATE frcn_outputs frcn_run_heads(void *work);

FRCN_PRIVATE float frcn_get_x(void *work, int channel, int bin);
FRCN_PRIVATE void frcn_put_x(void *work, int channel, int bin, float value); /* of at most 16 in size */

/* Writes the zeros that blocks read beyond the bins, and any table of theirs. The stem does so, and whoever
 * takes its place must. */
FRCN_PRIVATE void frcn_prepare_blocks(void *work);

#if FRCN_INTEGER
/* An input of a block's dilated convolution. For a low-rank block, the channels of a bin must form a vector
 * no longer than FRCN_LARGEST_ACTIVATION. */
FRCN_PRIVATE void frcn_put_activation(void *work, int block, int channel, int bin, int value);

/* Runs that convolution alone. The digest of its sums is the same on every instruction set. */
FRCN_PRIVATE uint32_t frcn_digest_sums(void *work, int block);
#endif

#endif
