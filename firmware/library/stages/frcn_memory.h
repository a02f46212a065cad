/* The decoder's memory of who it has been following. codegen/stages/memory.py is the reference. */
#ifndef FRCN_MEMORY_H
#define FRCN_MEMORY_H

#include "frcn_tables.h"

typedef struct {
    float prior[FRCN_ROW];    /* FRCN_MEMORY_NOVELTY, and more where the loud, voiced frames have been */
    float quick, slow, floor; /* running levels: two peaks of the source, and the background */
    int started;
} frcn_memory;

/* How one frame stands against the memory. */
typedef struct {
    float salience;           /* the level of the harmonics that the posterior points to */
    float quick, slow, floor; /* the running levels after it */
    float sharpness;          /* the energy of its posterior */
#if FRCN_CUE_FAMILIARITY
    float familiarity; /* the prior where its posterior lies, over the prior's largest */
#endif
} frcn_recalled;

typedef struct {
    const float *magnitudes; /* a row, at any scale */
    float level;             /* in nepers */
    float voiced;            /* the frame's own chance */
    float mass;              /* the sum of its posterior */
} frcn_heard;

FRCN_PRIVATE void frcn_start_memory(frcn_memory *memory);

/* Weighs the row `posterior` by the prior, keeping its sum, and remembers the frame. */
FRCN_PRIVATE void frcn_recall(frcn_memory *memory, const frcn_heard *heard, float *posterior, void *work,
                              frcn_recalled *recalled);

#endif
