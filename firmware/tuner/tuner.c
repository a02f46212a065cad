/* The tuner: interrupts bring samples and take bytes away, and this task runs the frames between them.
 * The build sets TUNER_MIDI, TUNER_BENDS and TUNER_A4. See docs/tuner.md. */
#include <string.h>

#include "display.h"
#include "frcn.h"
#include "midi.h"
#include "outbox.h"
#include "port.h"
#include "tuner_port.h"

#ifndef TUNER_A4
#define TUNER_A4 440
#endif

enum { QUEUED_SAMPLES = 2048, BLOCK = 32 };
enum { OFFSET_BITS = 11 }; /* the offset follows the mean of 2^11 samples: a corner below 4 Hz */
enum { FRAMES_PER_LINE = FRCN_RATE / FRCN_HOP / (TUNER_MIDI ? 1 : 10) };
enum { SILENCE_DBFS = -60 }; /* above a converter's own noise and hum */

/* What the interrupts write. */
typedef struct {
    frcn_queue queue;
    int32_t offset; /* times 2^OFFSET_BITS */
    int has_offset;
    volatile uint32_t samples;
    volatile uint32_t losses;
} listener;

/* The share of the time that the core is awake, since the last line. */
typedef struct {
    uint32_t awake_since;
    uint64_t awake_ticks;
    uint32_t first_sample;
} load_meter;

static listener input;

static int16_t without_offset(int32_t sample) {
    if (!input.has_offset) {
        input.offset = sample << OFFSET_BITS;
        input.has_offset = 1;
    }
    const int32_t rest = sample - (input.offset >> OFFSET_BITS);
    input.offset += rest;
    return (int16_t)(rest > INT16_MAX ? INT16_MAX : rest < INT16_MIN ? INT16_MIN : rest);
}

void input_arrived(const volatile uint16_t *samples, size_t count) {
    int16_t block[BLOCK];
    for (size_t done = 0; done < count; done += BLOCK) {
        const size_t length = count - done < BLOCK ? count - done : BLOCK;
        for (size_t i = 0; i < length; i++) {
            block[i] = without_offset(samples[done + i]);
        }
        frcn_queue_write_int16(&input.queue, block, length);
    }
    input.samples += count;
}

void input_lost(void) {
    input.losses++;
}

static uint32_t overruns(void) {
    return input.losses + frcn_queue_overruns(&input.queue);
}

static void count_awake(load_meter *meter) {
    const uint32_t now = port_ticks();
    meter->awake_ticks += now - meter->awake_since;
    meter->awake_since = now;
}

/* Interrupts are held off, so that none slips in after the check, and so that they count as load. */
static void sleep_unless_more(load_meter *meter, uint32_t samples_seen) {
    __asm__ volatile("cpsid i" ::: "memory");
    if (input.samples == samples_seen) {
        count_awake(meter);
        /* Without the barriers, an STM32 may fetch wrongly as it wakes. */
        __asm__ volatile("dsb\n\twfi\n\tisb" ::: "memory");
        meter->awake_since = port_ticks();
    }
    __asm__ volatile("cpsie i" ::: "memory");
}

/* Samples measure the time, since the cycle counter may stop while the core sleeps. */
static uint32_t take_load_percent(load_meter *meter) {
    const uint32_t samples = input.samples - meter->first_sample;
    const uint64_t ticks = (uint64_t)samples * port_tick_hz() / input_rate;
    count_awake(meter);
    const uint64_t percent =
        meter->awake_ticks < ticks ? (100 * meter->awake_ticks + ticks / 2) / ticks : 100;
    meter->first_sample += samples;
    meter->awake_ticks = 0;
    return (uint32_t)percent;
}

/* Says why once a second, so that a terminal that is opened later is told too. */
__attribute__((noreturn)) static void stop(const char *cause, const char *detail) {
    for (;;) {
        port_write("tuner stopped: ");
        port_write(cause);
        port_write(detail);
        port_write("\r\n");
        const uint32_t start = port_ticks();
        while (port_ticks() - start < port_tick_hz()) {
        }
    }
}

static void print(const char *text) {
    outbox_send(WIRE_CONSOLE, text, strlen(text));
}

static void print_reading(const frcn_pitch *pitch, uint32_t load_percent) {
    static line reading;
    reading.length = 0;
    if (!TUNER_MIDI) {
        display_pitch(&reading, pitch, TUNER_A4);
        line_add(&reading, "  ");
    }
    display_load(&reading, load_percent, overruns());
    line_add(&reading, "\r\n");
    print(reading.text);
}

static void send_midi(void *context, const uint8_t message[FRCN_MIDI_BYTES]) {
    (void)context;
    outbox_send(WIRE_MIDI, message, FRCN_MIDI_BYTES);
}

static size_t midi_waiting(void *context) {
    (void)context;
    return outbox_waiting(WIRE_MIDI);
}

static void start_midi(midi_sender *sender) {
    static const midi_settings settings = {
        .send = send_midi,
        .waiting = midi_waiting,
        .capacity = OUTBOX_BYTES,
        .bends = TUNER_BENDS,
        .a4 = TUNER_A4,
    };
    wire_start(WIRE_MIDI);
    midi_start(sender, &settings);
}

static void start(frcn_state *state) {
    static int16_t queued[QUEUED_SAMPLES];
    frcn_report report;
    if (!frcn_self_test(state, &report)) {
        stop("the self-test failed at ", report.stage ? report.stage : "its end");
    }
    frcn_options options = frcn_defaults();
    options.rate = input_rate;
    options.silence = SILENCE_DBFS;
    if (TUNER_MIDI && options.lag > MIDI_LAG) {
        options.lag = MIDI_LAG;
    }
    if (frcn_init(state, &options) != FRCN_OK) {
        stop("the library refused the board's rate", "");
    }
    frcn_queue_init_int16(&input.queue, queued, QUEUED_SAMPLES);
    const char *failure = input_start();
    if (failure) {
        stop(failure, "");
    }
    wire_start(WIRE_CONSOLE);
    print("\r\ntuner ready\r\n");
}

int main(int count, char **arguments) {
    static frcn_state state;
    static midi_sender midi;
    (void)count;
    (void)arguments;
    start(&state);
    if (TUNER_MIDI) {
        start_midi(&midi);
    }
    load_meter meter = {.awake_since = port_ticks()};
    uint32_t overruns_seen = 0;
    for (;;) {
        const uint32_t samples_seen = input.samples;
        frcn_pitch pitch;
        if (TUNER_MIDI && overruns() != overruns_seen) {
            overruns_seen = overruns();
            midi_flush(&midi);
        }
        if (!frcn_queue_read(&input.queue, &state, &pitch)) {
            sleep_unless_more(&meter, samples_seen);
            continue;
        }
        if (TUNER_MIDI) {
            midi_follow(&midi, &pitch);
        }
        if (pitch.index % FRAMES_PER_LINE == 0) {
            print_reading(&pitch, take_load_percent(&meter));
        }
        if (pitch.index % (10 * FRAMES_PER_LINE) == 0 && !input_clock_is_exact()) {
            print("warning: no external clock from a crystal, so every pitch may be tens of cents off\r\n");
        }
    }
}
