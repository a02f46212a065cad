/* Several streams that take turns with one scratch memory, such as the six strings of a pickup.
 *
 *     static frcn_channel strings[6];
 *     static frcn_scratch scratch;
 *     frcn_channel_init(&strings[i], NULL);
 *     size_t count = frcn_channel_push(&strings[i], &scratch, samples, BLOCK, pitches);
 *
 * Each function gives what its namesake in frcn.h does. Calls that share a scratch must not overlap. */
#ifndef FRCN_CHANNELS_H
#define FRCN_CHANNELS_H

#include "frcn.h"

#ifdef __cplusplus
extern "C" {
#endif

/* What one stream keeps from call to call. It holds no pointers. */
typedef struct {
    uint32_t opaque[FRCN_CHANNEL_BYTES / 4];
} frcn_channel;

/* It keeps nothing between calls, and needs no start. */
typedef struct {
    uint32_t opaque[FRCN_SCRATCH_BYTES / 4];
} frcn_scratch;

frcn_status frcn_channel_init(frcn_channel *channel, const frcn_options *options);
size_t frcn_channel_push(frcn_channel *channel, frcn_scratch *scratch, const float *samples, size_t count,
                         frcn_pitch *pitches);
size_t frcn_channel_push_int16(frcn_channel *channel, frcn_scratch *scratch, const int16_t *samples,
                               size_t count, frcn_pitch *pitches);
size_t frcn_channel_flush(frcn_channel *channel, frcn_scratch *scratch,
                          frcn_pitch pitches[FRCN_FLUSH_PITCHES]);

#ifdef __cplusplus
}
#endif

#endif
