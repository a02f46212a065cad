/* A plug-in for the real libasound: a capture card with one layout, which plays a file and can fail.
 * `samples` is the file, and the card is absent while that is. It gives the file as fast as it is read. Then
 * it raises the errno `then`, if there is one, and repeats the file's last second at the pace of a card. */
#include <alsa/asoundlib.h>
#include <alsa/pcm_external.h>

typedef struct {
    snd_pcm_ioplug_t io;
    FILE *samples;
    size_t frame_bytes;
    long then;
    int ended;
    snd_pcm_uframes_t captured;
} card;

static int start_or_stop(snd_pcm_ioplug_t *io) {
    (void)io;
    return 0;
}

static int prepare(snd_pcm_ioplug_t *io) {
    ((card *)io)->captured = 0;
    return 0;
}

/* A period is always ready. */
static snd_pcm_sframes_t pointer(snd_pcm_ioplug_t *io) {
    return (snd_pcm_sframes_t)((((card *)io)->captured + io->period_size) % io->buffer_size);
}

static snd_pcm_sframes_t transfer(snd_pcm_ioplug_t *io, const snd_pcm_channel_area_t *areas,
                                  snd_pcm_uframes_t offset, snd_pcm_uframes_t count) {
    card *self = (card *)io;
    char *bytes = (char *)areas->addr + offset * self->frame_bytes;
    size_t got = fread(bytes, self->frame_bytes, count, self->samples);
    if (got == 0) {
        const int fails = self->then && !self->ended;
        self->ended = 1;
        fseek(self->samples, -(long)(io->rate * self->frame_bytes), SEEK_END);
        if (fails) {
            snd_pcm_ioplug_set_state(io,
                                     self->then == EPIPE ? SND_PCM_STATE_XRUN : SND_PCM_STATE_DISCONNECTED);
            return -self->then;
        }
        got = fread(bytes, self->frame_bytes, count, self->samples);
    }
    if (self->ended) {
        usleep(1000000 * got / io->rate);
    }
    self->captured += got;
    return (snd_pcm_sframes_t)got;
}

static int unplug(snd_pcm_ioplug_t *io) {
    fclose(((card *)io)->samples);
    free(io);
    return 0;
}

static const char *text_of(snd_config_t *settings, const char *key) {
    const char *text = "";
    snd_config_t *node;
    if (snd_config_search(settings, key, &node) == 0) {
        snd_config_get_string(node, &text);
    }
    return text;
}

SND_PCM_PLUGIN_DEFINE_FUNC(card) {
    static const snd_pcm_ioplug_callback_t callbacks = {
        .start = start_or_stop,
        .stop = start_or_stop,
        .prepare = prepare,
        .pointer = pointer,
        .transfer = transfer,
        .close = unplug,
    };
    (void)root;
    FILE *samples = stream == SND_PCM_STREAM_CAPTURE ? fopen(text_of(conf, "samples"), "rb") : NULL;
    if (!samples) {
        return -ENODEV;
    }
    const unsigned access = SND_PCM_ACCESS_RW_INTERLEAVED;
    const unsigned format = (unsigned)snd_pcm_format_value(text_of(conf, "format"));
    const unsigned channels = (unsigned)atoi(text_of(conf, "channels"));
    const unsigned rate = (unsigned)atoi(text_of(conf, "rate"));
    card *self = calloc(1, sizeof *self);
    self->samples = samples;
    self->frame_bytes = (size_t)snd_pcm_format_size((snd_pcm_format_t)format, channels);
    self->then = atoi(text_of(conf, "then"));
    if (self->then == ENODEV) {
        unlink(text_of(conf, "samples"));
    }
    self->io = (snd_pcm_ioplug_t){
        .version = SND_PCM_IOPLUG_VERSION,
        .name = "card",
        .poll_fd = fileno(samples),
        .poll_events = POLLIN,
        .callback = &callbacks,
    };
    const int error = snd_pcm_ioplug_create(&self->io, name, stream, mode);
    if (error < 0) {
        return error;
    }
    snd_pcm_ioplug_set_param_list(&self->io, SND_PCM_IOPLUG_HW_ACCESS, 1, &access);
    snd_pcm_ioplug_set_param_list(&self->io, SND_PCM_IOPLUG_HW_FORMAT, 1, &format);
    snd_pcm_ioplug_set_param_list(&self->io, SND_PCM_IOPLUG_HW_CHANNELS, 1, &channels);
    snd_pcm_ioplug_set_param_list(&self->io, SND_PCM_IOPLUG_HW_RATE, 1, &rate);
    snd_pcm_ioplug_set_param_minmax(&self->io, SND_PCM_IOPLUG_HW_PERIODS, 2, 1024);
    *pcmp = self->io.pcm;
    return 0;
}

SND_PCM_PLUGIN_SYMBOL(card)
