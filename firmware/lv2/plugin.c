/* The LV2 plug-in: audio in, MIDI out. `run` works only in the memory that `instantiate` took.
 * See docs/live.md. */
#include <lv2/atom/atom.h>
#include <lv2/core/lv2.h>
#include <lv2/core/lv2_util.h>
#include <lv2/midi/midi.h>
#include <lv2/urid/urid.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "listen/intake.h"
#include "tuner/midi.h"

/* The indices and ranges of frcn.ttl. */
enum { IN, MIDI, A4, FMIN, FMAX, SENSITIVITY, BEND, ENABLED, PITCH, CONFIDENCE, LATENCY, PORTS };

static const struct {
    float usual, least, most;
} ranges[PORTS] = {
    [A4] = {440, 380, 500},       [FMIN] = {27.5f, 27.5f, 4300},
    [FMAX] = {4300, 27.5f, 4300}, [SENSITIVITY] = {60, 10, 90},
    [BEND] = {0, 0, 1},           [ENABLED] = {1, 0, 1},
};

enum { LAG = FRCN_MIN(FRCN_DEFAULT_LAG, MIDI_LAG) };
enum { LEAST_RESERVE = 8 }; /* messages at the end of the host's buffer */

typedef struct {
    LV2_Atom_Event header;
    uint8_t message[8]; /* padded, as every atom is */
} midi_event;

/* The controls that cannot change under a sounding note. */
typedef struct {
    float fmin, fmax;
    int bends, enabled;
} setup;

typedef struct {
    void *ports[PORTS];
    double rate;
    LV2_URID sequence_type, midi_type;
    setup setup;
    int is_started;    /* whether `setup` has been applied since `activate` */
    int is_listening;  /* whether it is enabled, with a range that holds any pitch */
    uint32_t gathered; /* samples written since the intake was last read */
    uint32_t now;      /* the sample of this block at which events are stamped */
    size_t room;       /* events that the host's buffer can still take */
    float pitch, confidence;
    midi_sender midi;
    intake intake;
} plugin;

static float control(const plugin *self, int port) {
    const float *value = self->ports[port];
    if (!value || isnan(*value)) {
        return ranges[port].usual;
    }
    return FRCN_MIN(FRCN_MAX(*value, ranges[port].least), ranges[port].most);
}

static void show(const plugin *self, int port, float value) {
    if (self->ports[port]) {
        *(float *)self->ports[port] = value;
    }
}

/* The host states the buffer's capacity in the atom's size. Bends give way once it is half full, so that
 * even a very long block has room for its notes. */
static void start_sequence(plugin *self) {
    LV2_Atom_Sequence *sequence = self->ports[MIDI];
    self->room = 0;
    self->now = 0;
    if (sequence && sequence->atom.size >= sizeof sequence->body) {
        /* Hosts differ on whether the capacity counts the atom's own header. */
        const size_t capacity = FRCN_MAX(sequence->atom.size, sizeof *sequence);
        self->room = (capacity - sizeof *sequence) / sizeof(midi_event);
        *sequence = (LV2_Atom_Sequence){.atom = {sizeof sequence->body, self->sequence_type}};
    }
    self->midi.settings.capacity = FRCN_MAX(self->room / 2, LEAST_RESERVE) * FRCN_MIDI_BYTES;
}

static size_t reserve_used(void *instance) {
    const plugin *self = instance;
    const size_t reserve = self->midi.settings.capacity;
    return reserve - FRCN_MIN(self->room * FRCN_MIDI_BYTES, reserve);
}

static void append(void *instance, const uint8_t message[FRCN_MIDI_BYTES]) {
    plugin *self = instance;
    LV2_Atom_Sequence *sequence = self->ports[MIDI];
    if (self->room == 0) {
        return;
    }
    midi_event event = {.header = {.time.frames = self->now, .body = {FRCN_MIDI_BYTES, self->midi_type}}};
    memcpy(event.message, message, FRCN_MIDI_BYTES);
    memcpy((uint8_t *)sequence + sizeof sequence->atom + sequence->atom.size, &event, sizeof event);
    sequence->atom.size += sizeof event;
    self->room--;
}

/* Returns whether the range holds any pitch. */
static int start_stream(plugin *self) {
    frcn_options options = frcn_defaults();
    options.lag = LAG;
    options.fmin = self->setup.fmin;
    options.fmax = self->setup.fmax;
    self->gathered = 0;
    return intake_start(&self->intake, options, self->rate) == FRCN_OK;
}

static void follow_setup(plugin *self) {
    const setup before = self->setup;
    const setup wanted = {
        .fmin = control(self, FMIN),
        .fmax = control(self, FMAX),
        .bends = control(self, BEND) > 0,
        .enabled = control(self, ENABLED) > 0,
    };
    if (self->is_started && !memcmp(&wanted, &before, sizeof wanted)) {
        return;
    }
    midi_flush(&self->midi);
    self->setup = wanted;
    self->pitch = 0;
    self->confidence = 0;
    self->is_listening = wanted.enabled && start_stream(self);
    if (wanted.enabled && (!self->is_started || !before.enabled || wanted.bends != before.bends)) {
        midi_settings settings = self->midi.settings;
        settings.bends = wanted.bends;
        midi_start(&self->midi, &settings);
    }
    self->is_started = 1;
}

/* The intake is read at fixed places in the stream, so the host's block size moves no event. */
static void listen(plugin *self, const float *samples, uint32_t count) {
    for (uint32_t done = 0; done < count;) {
        const uint32_t part = FRCN_MIN(count - done, INTAKE_BLOCK - self->gathered);
        intake_write(&self->intake, samples + done, part);
        done += part;
        self->gathered = (self->gathered + part) % INTAKE_BLOCK;
        self->now = done - 1;
        frcn_pitch pitch;
        while (self->gathered == 0 && intake_read(&self->intake, &pitch)) {
            self->pitch = pitch.voiced ? pitch.frequency : 0;
            self->confidence = pitch.confidence;
            midi_follow(&self->midi, &pitch);
        }
    }
}

/* From a note's start to its note-on as a rule, in the host's samples. */
static float latency(const plugin *self) {
    const int resampling = self->rate > FRCN_RATE ? FRCN_DOWN_REACH : 0;
    const int frames = LAG + FRCN_NOTES_WAIT;
    const double seconds = (double)(FRCN_AHEAD + frames * FRCN_HOP + resampling) / FRCN_RATE;
    return (float)(uint32_t)(seconds * self->rate + 0.5);
}

static void run(LV2_Handle instance, uint32_t count) {
    plugin *self = instance;
    start_sequence(self);
    /* A host may run no samples just to read the latency, and then discards the events. */
    if (count > 0) {
        follow_setup(self);
    }
    if (count > 0 && self->is_listening && self->ports[IN]) {
        frcn_notes_set_a4(&self->midi.notes, control(self, A4));
        intake_set_silence(&self->intake, -control(self, SENSITIVITY));
        listen(self, self->ports[IN], count);
    }
    show(self, PITCH, self->pitch);
    show(self, CONFIDENCE, self->confidence);
    show(self, LATENCY, latency(self));
}

/* A note that was sounding at `deactivate` is ended in the next `run`, the only place for events. */
static void activate(LV2_Handle instance) {
    ((plugin *)instance)->is_started = 0;
}

static void connect_port(LV2_Handle instance, uint32_t port, void *data) {
    if (port < PORTS) {
        ((plugin *)instance)->ports[port] = data;
    }
}

static LV2_Handle instantiate(const LV2_Descriptor *descriptor, double rate, const char *bundle,
                              const LV2_Feature *const *features) {
    (void)descriptor;
    (void)bundle;
    const LV2_URID_Map *map = lv2_features_data(features, LV2_URID__map);
    plugin *self = calloc(1, sizeof *self);
    if (!map || !self || !frcn_self_test(&self->intake.state, NULL) ||
        intake_start(&self->intake, frcn_defaults(), rate) != FRCN_OK) {
        free(self);
        return NULL;
    }
    self->rate = rate;
    self->sequence_type = map->map(map->handle, LV2_ATOM__Sequence);
    self->midi_type = map->map(map->handle, LV2_MIDI__MidiEvent);
    midi_start(&self->midi, &(midi_settings){.send = append, .context = self, .waiting = reserve_used});
    return self;
}

LV2_SYMBOL_EXPORT const LV2_Descriptor *lv2_descriptor(uint32_t index) {
    static const LV2_Descriptor descriptor = {
        .URI = "urn:frcn:audio-to-midi",
        .instantiate = instantiate,
        .connect_port = connect_port,
        .activate = activate,
        .run = run,
        .cleanup = free,
    };
    return index == 0 ? &descriptor : NULL;
}
