#include "midi_port.h"

#include <asm/termbits.h>
#include <sys/ioctl.h>
#include <sys/stat.h>

#include "process.h"

enum { MIDI_BAUD = 31250 };

static int is_alsa_port(const char *name) {
    return !strncmp(name, "hw:", 3) || !strcmp(name, "virtual");
}

static int is_device_path(const char *name) {
    return !strncmp(name, "/dev/", 5) && strncmp(name, "/dev/shm/", 9) && strncmp(name, "/dev/fd/", 8);
}

static int is_pipe(const char *name) {
    struct stat facts;
    return stat(name, &facts) == 0 && S_ISFIFO(facts.st_mode);
}

static int is_file(const char *name) {
    return !is_alsa_port(name) && !is_device_path(name) && !is_pipe(name);
}

/* A serial port gets MIDI's rate, and must not turn a byte 10 into a line ending. */
static int prepare_if_serial(int file) {
    struct termios2 settings;
    if (!isatty(file)) {
        return 0;
    }
    if (ioctl(file, TCGETS2, &settings) < 0) {
        return errno;
    }
    settings.c_iflag = 0;
    settings.c_oflag = 0;
    settings.c_lflag = 0;
    settings.c_cflag = BOTHER | CS8 | CLOCAL | CREAD;
    settings.c_ispeed = MIDI_BAUD;
    settings.c_ospeed = MIDI_BAUD;
    return ioctl(file, TCSETS2, &settings) < 0 ? errno : 0;
}

/* Returns 0 or an errno. It does not wait for a busy port, or for a pipe's reader. */
static int open_now(midi_port *self) {
    if (!strcmp(self->name, "-")) {
        self->file = STDOUT_FILENO;
        return 0;
    }
    if (is_alsa_port(self->name)) {
        const int error = alsa.rawmidi_open(NULL, &self->rawmidi, self->name, SND_RAWMIDI_NONBLOCK);
        if (error < 0) {
            self->rawmidi = NULL;
            return -error;
        }
        return -alsa.rawmidi_nonblock(self->rawmidi, 0);
    }
    const int creating = !self->may_return && is_file(self->name) ? O_CREAT | O_TRUNC : 0;
    self->file = open(self->name, O_WRONLY | O_NOCTTY | O_NONBLOCK | creating, 0666);
    if (self->file < 0) {
        return errno;
    }
    return is_device_path(self->name) ? prepare_if_serial(self->file) : 0;
}

static void fail(midi_port *self, int error) {
    close_midi_port(self);
    if (self->may_return && error != self->error) {
        const char *cause = error == ENXIO || error == EPIPE ? "nothing reads it" : strerror(error);
        say("waiting for the MIDI port %s: %s%s", self->name, cause, remedy_for(-error));
    }
    self->error = error;
}

int retry_midi_port(midi_port *self) {
    const int error = open_now(self);
    if (error) {
        fail(self, error);
    } else if (self->error) {
        say("sending MIDI to %s", self->name);
    }
    self->error = error;
    return !error;
}

void open_midi_port(midi_port *self, const char *name, int is_live) {
    *self = (midi_port){.name = name, .file = -1};
    self->may_return = is_live ? !is_file(name) : is_pipe(name);
    if (is_alsa_port(name)) {
        load_alsa();
    }
    if (!retry_midi_port(self) && !self->may_return) {
        refuse("%s: %s%s", name, strerror(self->error), is_file(name) ? "" : remedy_for(-self->error));
    }
    while (!is_live && self->error && !stop_asked()) {
        rest(WAIT_MS);
        retry_midi_port(self);
    }
}

static int write_rawmidi(snd_rawmidi_t *rawmidi, const uint8_t *bytes, size_t count) {
    for (size_t done = 0; done < count;) {
        const ssize_t written = alsa.rawmidi_write(rawmidi, bytes + done, count - done);
        if (written >= 0) {
            done += (size_t)written;
        } else if (written != -EINTR) {
            return (int)-written;
        }
    }
    return 0;
}

void send_to_midi_port(void *port, const uint8_t message[FRCN_MIDI_BYTES]) {
    midi_port *self = port;
    if (self->error) {
        return;
    }
    const int error = self->rawmidi ? write_rawmidi(self->rawmidi, message, FRCN_MIDI_BYTES)
                                    : write_all(self->file, message, FRCN_MIDI_BYTES, INSISTS);
    if (error) {
        fail(self, error);
    }
}

void close_midi_port(midi_port *self) {
    if (self->rawmidi) {
        alsa.rawmidi_close(self->rawmidi);
    }
    if (self->file >= 0) {
        close(self->file);
    }
    self->rawmidi = NULL;
    self->file = -1;
}
