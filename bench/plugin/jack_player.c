/* Plays samples into a JACK client, and prints its MIDI as "midi SAMPLE BYTE BYTE BYTE".
 *     jack_player AUDIO_PORT MIDI_PORT < 32-bit floats
 * The server freewheels meanwhile, so a busy machine changes no sample's time. */
#include <jack/jack.h>
#include <jack/midiport.h>
#include <stdatomic.h>
#include <stdio.h>
#include <unistd.h>

enum { MOST_TRIES = 3000, TRY_US = 20000 };

static jack_port_t *audio;
static jack_port_t *midi;
static atomic_int freewheeling;
static atomic_int ended;
static atomic_long block_start = -1;

static void on_freewheel(int starting, void *unused) {
    (void)unused;
    freewheeling = starting;
}

static int play(jack_nframes_t count, void *unused) {
    (void)unused;
    float *samples = jack_port_get_buffer(audio, count);
    size_t got = 0;
    if (freewheeling && !ended) {
        block_start = block_start < 0 ? 0 : block_start + count;
        got = fread(samples, sizeof *samples, count, stdin);
        ended = got == 0;
    }
    while (got < count) {
        samples[got++] = 0;
    }
    return 0;
}

static int record(jack_nframes_t count, void *unused) {
    (void)unused;
    void *events = jack_port_get_buffer(midi, count);
    jack_midi_event_t event;
    for (uint32_t i = 0; block_start >= 0 && jack_midi_event_get(&event, events, i) == 0; i++) {
        printf("midi %ld %d %d %d\n", block_start + event.time, event.buffer[0], event.buffer[1],
               event.buffer[2]);
    }
    return 0;
}

/* The other client may still be starting. */
static int connected(jack_client_t *client, const char *from, const char *to) {
    for (int tries = 0; tries < MOST_TRIES; tries++) {
        if (jack_port_by_name(client, from) && jack_port_by_name(client, to) &&
            !jack_connect(client, from, to)) {
            return 1;
        }
        usleep(TRY_US);
    }
    return 0;
}

int main(int count, char **words) {
    /* Two clients, since one would close a loop, and hear each block's MIDI a block late. */
    jack_client_t *player = jack_client_open("player", JackNoStartServer, NULL);
    jack_client_t *recorder = jack_client_open("recorder", JackNoStartServer, NULL);
    if (count != 3 || !player || !recorder) {
        return 1;
    }
    audio = jack_port_register(player, "out", JACK_DEFAULT_AUDIO_TYPE, JackPortIsOutput, 0);
    midi = jack_port_register(recorder, "in", JACK_DEFAULT_MIDI_TYPE, JackPortIsInput, 0);
    jack_set_freewheel_callback(player, on_freewheel, NULL);
    jack_set_process_callback(player, play, NULL);
    jack_set_process_callback(recorder, record, NULL);
    if (jack_activate(player) || jack_activate(recorder) ||
        !connected(player, jack_port_name(audio), words[1]) ||
        !connected(player, words[2], jack_port_name(midi)) || jack_set_freewheel(player, 1)) {
        return 1;
    }
    while (!ended) {
        usleep(TRY_US);
    }
    jack_set_freewheel(player, 0);
    jack_client_close(recorder);
    jack_client_close(player);
    return 0;
}
