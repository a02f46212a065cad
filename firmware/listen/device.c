#include "device.h"

#include "process.h"

enum { USUAL_RATE = 48000, USUAL_CHANNELS = 2 };
enum { PERIOD_US = 2500, BUFFER_US = 500000 }; /* only the period adds to the delay */
enum { RETRY_MS = 500, LONGEST_IDLE_MS = 3000 };
enum { UNCONVERTED = SND_PCM_NO_AUTO_RESAMPLE | SND_PCM_NO_AUTO_CHANNELS | SND_PCM_NO_AUTO_FORMAT };

static snd_pcm_format_t alsa_format(const encoding *as) {
    if (as->kind != FLOAT) {
        return alsa.pcm_build_linear_format((int)as->bits, 8 * (int)as->bytes, as->kind == UNSIGNED,
                                            as->big_endian);
    }
    if (as->bytes == sizeof(float)) {
        return as->big_endian ? SND_PCM_FORMAT_FLOAT_BE : SND_PCM_FORMAT_FLOAT_LE;
    }
    return as->big_endian ? SND_PCM_FORMAT_FLOAT64_BE : SND_PCM_FORMAT_FLOAT64_LE;
}

static const encoding *set_encoding(snd_pcm_t *pcm, snd_pcm_hw_params_t *choices, const encoding *wanted) {
    for (const encoding *each = encodings; each->name; each++) {
        if ((!wanted || each == wanted) &&
            alsa.pcm_hw_params_set_format(pcm, choices, alsa_format(each)) == 0) {
            return each;
        }
    }
    return NULL;
}

/* Narrows the device's choices to one layout. Returns NULL, or what it cannot give. */
static const char *choose(device *self, snd_pcm_hw_params_t *choices, layout wanted, int channel) {
    snd_pcm_t *pcm = self->pcm;
    layout *format = &self->format;
    if (alsa.pcm_hw_params_any(pcm, choices) < 0 ||
        alsa.pcm_hw_params_set_access(pcm, choices, SND_PCM_ACCESS_RW_INTERLEAVED) < 0) {
        return "interleaved samples";
    }
    /* Before the encoding, since a USB interface may offer its finest only with other channels. */
    const unsigned enough = channel < USUAL_CHANNELS ? USUAL_CHANNELS : (unsigned)channel + 1;
    format->channels = wanted.channels ? wanted.channels : enough;
    if (alsa.pcm_hw_params_set_channels_near(pcm, choices, &format->channels) < 0 ||
        format->channels > MOST_CHANNELS || (wanted.channels && format->channels != wanted.channels)) {
        return "that number of channels";
    }
    format->rate = wanted.rate ? wanted.rate : USUAL_RATE;
    if (alsa.pcm_hw_params_set_rate_near(pcm, choices, &format->rate, NULL) < 0 ||
        (wanted.rate && format->rate != wanted.rate)) {
        return "that rate";
    }
    format->encoding = set_encoding(pcm, choices, wanted.encoding);
    if (!format->encoding) {
        return wanted.encoding ? "that format" : "PCM or float samples";
    }
    /* A device that has no say in these keeps its own. */
    alsa.pcm_hw_params_set_period_time_near(pcm, choices, &(unsigned){PERIOD_US}, NULL);
    alsa.pcm_hw_params_set_buffer_time_near(pcm, choices, &(unsigned){BUFFER_US}, NULL);
    return NULL;
}

/* Returns 0 or ALSA's error, and sets `lacking` if the device is there but does not suit. */
static int open_in_mode(device *self, int mode, layout wanted, int channel, const char **lacking) {
    snd_pcm_hw_params_t *choices;
    *lacking = NULL;
    int error = alsa.pcm_open(&self->pcm, self->name, SND_PCM_STREAM_CAPTURE, SND_PCM_NONBLOCK | mode);
    if (error < 0) {
        return error;
    }
    error = alsa.pcm_hw_params_malloc(&choices);
    if (error == 0) {
        *lacking = choose(self, choices, wanted, channel);
        error = *lacking ? -EINVAL : alsa.pcm_hw_params(self->pcm, choices);
        alsa.pcm_hw_params_free(choices);
    }
    if (error == 0) {
        error = alsa.pcm_start(self->pcm);
    }
    if (error < 0) {
        close_device(self);
    }
    return error;
}

/* ALSA may convert only what cannot be had from the device itself. */
static int open_named(device *self, layout wanted, int channel) {
    const char *lacking;
    int error = open_in_mode(self, UNCONVERTED, wanted, channel, &lacking);
    if (lacking) {
        error = open_in_mode(self, 0, wanted, channel, &lacking);
    }
    if (lacking) {
        refuse("%s cannot give %s; a plughw: device converts", self->name, lacking);
    }
    return error;
}

int await_device(device *self, const char *name, layout wanted, int channel) {
    self->idle_ms = 0;
    for (int reported = 0; !stop_asked(); rest(RETRY_MS)) {
        snprintf(self->name, sizeof self->name, "%s", name ? name : "default");
        int error = open_named(self, wanted, channel);
        /* A Pi's default card only plays. */
        if (error < 0 && !name && find_capture_card(self->name, sizeof self->name)) {
            error = open_named(self, wanted, channel);
        }
        if (error >= 0) {
            return 1;
        }
        if (error != reported) {
            say("waiting for the input %s: %s%s", self->name, alsa.strerror(error), remedy_for(error));
            reported = error;
        }
    }
    return 0;
}

static read_result lost(const device *self, const char *cause) {
    say("lost the input %s: %s", self->name, cause);
    return READ_FAILED;
}

read_result read_device(device *self, block *into) {
    into->frames = 0;
    const snd_pcm_sframes_t got = alsa.pcm_readi(self->pcm, into->bytes, MOST_FRAMES);
    if (got > 0) {
        into->frames = (size_t)got;
        self->idle_ms = 0;
        return READ_OK;
    }
    if (got == 0 || got == -EAGAIN || got == -EINTR) {
        /* An error while waiting shows in the next read. */
        self->idle_ms += alsa.pcm_wait(self->pcm, WAIT_MS) > 0 ? 0 : WAIT_MS;
        return self->idle_ms < LONGEST_IDLE_MS ? READ_OK : lost(self, "it gives no samples");
    }
    int error = (int)got;
    if (error == -EPIPE || error == -ESTRPIPE) { /* overrun, or the machine slept */
        error = alsa.pcm_prepare(self->pcm);
        error = error < 0 ? error : alsa.pcm_start(self->pcm);
    }
    return error < 0 ? lost(self, alsa.strerror(error)) : READ_OVERRUN;
}

void close_device(device *self) {
    alsa.pcm_close(self->pcm);
    self->pcm = NULL;
}
