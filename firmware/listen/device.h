/* Samples from a sound card, through ALSA. */
#ifndef DEVICE_H
#define DEVICE_H

#include "libasound.h"
#include "samples.h"

typedef struct {
    char name[256];
    snd_pcm_t *pcm;
    layout format;
    int idle_ms; /* since it last gave samples */
} device;

/* Waits until the device captures, and returns 0 if a stop is asked first. With no `name` that is ALSA's
 * default, or else the first card. What `wanted` leaves at zero is the device's to choose. */
int await_device(device *self, const char *name, layout wanted, int channel);

/* Waits a moment at most, so it may give no frames. After an overrun the device runs again. */
read_result read_device(device *self, block *into);

void close_device(device *self);

#endif
