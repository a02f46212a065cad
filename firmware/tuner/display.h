/* The tuner's lines on the console. */
#ifndef DISPLAY_H
#define DISPLAY_H

#include "frcn.h"

void display_text(const char *text);

/* "A2 -30.0 cents  108.11 Hz  load 34%  overruns 0", with "--" for no note, and nothing for no `pitch`. */
void display_reading(const frcn_pitch *pitch, uint32_t load_percent, uint32_t overruns);

#endif
