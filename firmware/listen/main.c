/* frcn-listen: the tuner for Linux. One thread takes each block from ALSA's buffer, or from a file, through
 * the library and out as text and MIDI. See docs/live.md. */
#include <sys/stat.h>

#include "arguments.h"
#include "device.h"
#include "intake.h"
#include "midi_port.h"
#include "process.h"
#include "recording.h"
#include "report.h"
#include "tuner/midi.h"

enum { FRAMES_PER_RETRY = FRCN_RATE / FRCN_HOP / 2, REOPEN_MS = 500 };

typedef struct {
    arguments given;
    block raw;
    channel_picker picker;
    intake intake;
    report report;
    midi_port port;
    midi_sender midi;
    int output_error; /* the errno of an output that will not return, or 0 */
    const char *failed_output;
} listener;

static void start_midi(listener *self) {
    const midi_settings settings = {
        .send = send_to_midi_port,
        .context = &self->port,
        .bends = self->given.bends,
        .a4 = self->given.a4,
    };
    midi_start(&self->midi, &settings);
}

static void open_midi(listener *self) {
    if (self->given.midi) {
        open_midi_port(&self->port, self->given.midi, !self->given.input);
        start_midi(self);
    }
}

static void end_note(listener *self) {
    if (self->given.midi) {
        midi_flush(&self->midi);
    }
}

static void keep_first_failure(listener *self, const char *output, int error) {
    if (!self->output_error) {
        self->output_error = error;
        self->failed_output = output;
    }
}

static void check_midi(listener *self) {
    if (self->port.error && !self->port.may_return) {
        keep_first_failure(self, self->port.name, self->port.error);
    }
}

static void take_pitch(listener *self, const frcn_pitch *pitch) {
    if (self->given.midi) {
        const int retries = self->port.error && self->port.may_return;
        if (retries && self->report.frames % FRAMES_PER_RETRY == 0 && retry_midi_port(&self->port)) {
            start_midi(self);
        }
        midi_follow(&self->midi, pitch);
        check_midi(self);
    }
    if (!self->output_error) {
        keep_first_failure(self, "standard output", report_pitch(&self->report, &self->given, pitch));
    }
}

static void start_stream(listener *self, const char *name, const layout *format) {
    const int channel = self->given.channel;
    if (channel >= (int)format->channels) {
        refuse("%s: there is no channel %d; it has %u, counted from 0", name, channel, format->channels);
    }
    if (intake_start(&self->intake, self->given.options, format->rate) != FRCN_OK) {
        refuse("%s: its rate is %u Hz, and must be from %d to %d", name, format->rate, INTAKE_LOWEST_RATE,
               INTAKE_HIGHEST_RATE);
    }
    self->picker = start_picker(channel);
}

static void take_block(listener *self, const layout *format) {
    float mono[MOST_FRAMES];
    const size_t count = self->raw.frames;
    pick_channel(&self->picker, format, &self->raw, mono);
    for (size_t done = 0; done < count; done += INTAKE_BLOCK) {
        frcn_pitch pitch;
        intake_write(&self->intake, mono + done, FRCN_MIN(count - done, INTAKE_BLOCK));
        while (intake_read(&self->intake, &pitch)) {
            take_pitch(self, &pitch);
        }
    }
}

static int goes_on(listener *self) {
    if (suspension_asked()) {
        end_note(self);
        suspend();
    }
    return !stop_asked() && !self->output_error;
}

static void take_last_frames(listener *self) {
    frcn_pitch pitches[FRCN_FLUSH_PITCHES];
    const size_t count = frcn_flush(&self->intake.state, pitches);
    for (size_t i = 0; i < count; i++) {
        take_pitch(self, &pitches[i]);
    }
    if (self->given.midi) {
        midi_drain(&self->midi);
    }
}

static void refuse_to_overwrite(int input, const char *path) {
    struct stat read;
    struct stat written;
    if (path && fstat(input, &read) == 0 && stat(path, &written) == 0 && S_ISREG(read.st_mode) &&
        read.st_dev == written.st_dev && read.st_ino == written.st_ino) {
        refuse("--midi %s would overwrite the input", path);
    }
}

/* Returns whether all of it could be read. */
static int listen_to_recording(listener *self) {
    recording input;
    open_recording(&input, self->given.input, self->given.format);
    start_stream(self, input.name, &input.format);
    refuse_to_overwrite(input.file, self->given.midi);
    open_midi(self);
    read_result result = READ_OK;
    while (result == READ_OK && goes_on(self)) {
        result = read_recording(&input, &self->raw);
        take_block(self, &input.format);
    }
    if (result == READ_ENDED) {
        take_last_frames(self);
    }
    end_note(self);
    return result != READ_FAILED;
}

static void listen_until_lost(listener *self, device *input) {
    read_result result = READ_OK;
    while (result != READ_FAILED && goes_on(self)) {
        result = read_device(input, &self->raw);
        take_block(self, &input->format);
        if (result == READ_OVERRUN) {
            end_note(self);
            say("overrun %u: samples were lost", ++self->report.overruns);
        }
    }
    end_note(self);
}

static void listen_to_device(listener *self) {
    const arguments *given = &self->given;
    device input;
    load_alsa();
    if (given->device) {
        check_device_name(given->device);
    }
    open_midi(self);
    while (!self->output_error && await_device(&input, given->device, given->format, given->channel)) {
        const layout *format = &input.format;
        start_stream(self, input.name, format);
        say("listening to %s: %u Hz, %s, %u channel%s", input.name, format->rate, format->encoding->name,
            format->channels, format->channels == 1 ? "" : "s");
        listen_until_lost(self, &input);
        close_device(&input);
        rest(self->output_error ? 0 : REOPEN_MS);
    }
}

int main(int count, char **words) {
    static listener self;
    self.given = read_arguments(count, words);
    frcn_report test;
    if (!frcn_self_test(&self.intake.state, &test)) {
        say("the self-test failed at %s", test.stage ? test.stage : "its end");
        return EXIT_SELF_TEST;
    }
    if (self.given.lists) {
        load_alsa();
        list_devices();
        return EXIT_SUCCESS;
    }
    catch_signals();
    start_report(&self.report);
    int whole = 1;
    if (self.given.input) {
        whole = listen_to_recording(&self);
    } else {
        listen_to_device(&self);
    }
    if (self.given.midi) {
        check_midi(&self);
        close_midi_port(&self.port);
    }
    /* A reader that has had enough is no failure. */
    if (self.output_error && self.output_error != EPIPE && self.output_error != EINTR) {
        refuse("%s: %s", self.failed_output, strerror(self.output_error));
    }
    return whole ? EXIT_SUCCESS : EXIT_BAD_INPUT;
}
