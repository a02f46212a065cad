/* The words of a tuner's lines. This needs no port, only monitor/line.c. */
#ifndef DISPLAY_H
#define DISPLAY_H

#include "frcn.h"
#include "monitor/line.h"

/* Adds "A2 -30.0 cents  108.11 Hz", or "--" for an unvoiced frame. `a4` is the Hz of that note. */
void display_pitch(line *to, const frcn_pitch *pitch, float a4);

/* Adds "load 34%  overruns 0". */
void display_load(line *to, uint32_t percent, uint32_t overruns);

#endif
