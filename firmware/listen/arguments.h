/* frcn-listen's command line. */
#ifndef ARGUMENTS_H
#define ARGUMENTS_H

#include "frcn.h"
#include "samples.h"

typedef enum { PRINT_LINES, PRINT_JSON, PRINT_NOTHING } printing;

typedef struct {
    const char *device; /* each of these three may be NULL */
    const char *input;
    const char *midi;
    layout format; /* zero where it was not given */
    int channel;
    frcn_options options;
    float a4;
    int bends;
    int lists;
    printing prints;
} arguments;

/* Refuses what it does not understand. */
arguments read_arguments(int count, char **words);

#endif
