/* Test inputs by formula, the same on every target. codegen/gate/probes.py is the reference. */
#ifndef FRCN_SELF_TEST_INPUTS_H
#define FRCN_SELF_TEST_INPUTS_H

#include "frcn_linkage.h"

/* A sound is a row of these: a harmonic tone, its glide in Hz a second, and the gains, up to 32767,
 * of that tone and of white noise. */
enum { FRCN_SOUND_HZ, FRCN_SOUND_GLIDE, FRCN_SOUND_TONE, FRCN_SOUND_NOISE, FRCN_SOUND_FIELDS };

/* A pseudo-random number for each key: from -32768 to 32767, or the same as a share of 32768. */
FRCN_PRIVATE int32_t frcn_scrambled(uint32_t key);
FRCN_PRIVATE float frcn_scrambled_unit(uint32_t key);

/* Sample `index` of a sound, within the range of int16. */
FRCN_PRIVATE int32_t frcn_sound_sample(const int16_t sound[FRCN_SOUND_FIELDS], uint32_t rate, uint32_t index);

#endif
