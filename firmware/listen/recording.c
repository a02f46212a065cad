#include "recording.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "process.h"

#define UNTIL_THE_END UINT64_MAX
#define LEAST_PLACEHOLDER 0x7fff0000u /* a program that writes to a pipe claims 0 bytes, or 2 GB or more */

enum { RIFF_HEADER = 12, CHUNK_HEADER = 8, PLAIN_FORMAT = 16, EXTENDED_FORMAT = 26 };
enum { TAG_PCM = 1, TAG_FLOAT = 3, TAG_EXTENSIBLE = 0xfffe };

/* As read(), but gives up with EAGAIN after a moment. */
static ssize_t read_some(int file, uint8_t *bytes, size_t most) {
    struct pollfd waiting = {.fd = file, .events = POLLIN};
    if (poll(&waiting, 1, WAIT_MS) <= 0) {
        errno = EAGAIN;
        return -1;
    }
    return read(file, bytes, most);
}

/* Returns fewer than `count` only at the end of the input. */
static size_t read_fully(const recording *self, uint8_t *bytes, size_t count) {
    size_t done = 0;
    while (done < count) {
        const ssize_t got = read_some(self->file, bytes + done, count - done);
        if (stop_asked()) {
            exit(EXIT_SUCCESS);
        }
        if (got == 0) {
            break;
        }
        if (got > 0) {
            done += (size_t)got;
        } else if (errno != EAGAIN && errno != EINTR) {
            refuse("%s: %s", self->name, strerror(errno));
        }
    }
    return done;
}

static void read_header_part(const recording *self, uint8_t *bytes, size_t count) {
    if (read_fully(self, bytes, count) < count) {
        refuse("%s: the WAV file ends before its samples begin", self->name);
    }
}

static void skip(const recording *self, uint64_t count) {
    uint8_t unwanted[4096];
    while (count > 0) {
        const size_t part = count < sizeof unwanted ? (size_t)count : sizeof unwanted;
        read_header_part(self, unwanted, part);
        count -= part;
    }
}

static uint32_t little_endian(const uint8_t *bytes, int count) {
    uint32_t value = 0;
    while (count--) {
        value = value << 8 | bytes[count];
    }
    return value;
}

/* WAV puts a sample in the high bits of its bytes, so their number is all that matters. */
static const encoding *wav_encoding(uint32_t tag, unsigned bytes) {
    const number_kind kind = tag == TAG_FLOAT ? FLOAT : bytes == 1 ? UNSIGNED : SIGNED;
    for (const encoding *each = encodings; each->name && (tag == TAG_PCM || tag == TAG_FLOAT); each++) {
        if (each->kind == kind && each->bytes == bytes && each->bits == 8 * bytes && !each->big_endian) {
            return each;
        }
    }
    return NULL;
}

/* Returns how many of the chunk's bytes it read. */
static size_t read_format(recording *self, uint32_t size) {
    uint8_t fields[EXTENDED_FORMAT] = {0};
    const size_t count = size < sizeof fields ? size : sizeof fields;
    read_header_part(self, fields, count);
    const unsigned channels = little_endian(fields + 2, 2);
    const unsigned bytes_per_frame = little_endian(fields + 12, 2);
    if (size < PLAIN_FORMAT || channels == 0 || bytes_per_frame == 0) {
        refuse("%s: its WAV header is damaged", self->name);
    }
    if (channels > MOST_CHANNELS) {
        refuse("%s: it has %u channels, and the most is %d", self->name, channels, MOST_CHANNELS);
    }
    const int extensible = little_endian(fields, 2) == TAG_EXTENSIBLE;
    const uint32_t tag = little_endian(fields + (extensible ? 24 : 0), 2);
    const encoding *found = wav_encoding(tag, bytes_per_frame / channels);
    if (!found || bytes_per_frame % channels) {
        refuse("%s: its samples are neither PCM nor float; convert it, or use frcn track", self->name);
    }
    self->format = (layout){.encoding = found, .rate = little_endian(fields + 4, 4), .channels = channels};
    return count;
}

static void read_chunks_up_to_samples(recording *self) {
    for (;;) {
        uint8_t header[CHUNK_HEADER];
        read_header_part(self, header, sizeof header);
        const uint32_t size = little_endian(header + 4, 4);
        if (!memcmp(header, "data", 4)) {
            self->bytes_left = size == 0 || size >= LEAST_PLACEHOLDER ? UNTIL_THE_END : size;
            break;
        }
        const size_t used = memcmp(header, "fmt ", 4) ? 0 : read_format(self, size);
        skip(self, (uint64_t)size - used + size % 2);
    }
    if (!self->format.encoding) {
        refuse("%s: its WAV header gives no format before the samples", self->name);
    }
}

static const encoding *raw_encoding(const encoding *given) {
    return given ? given : wav_encoding(TAG_PCM, sizeof(int16_t));
}

void open_recording(recording *self, const char *path, layout raw) {
    const int is_piped = !strcmp(path, "-");
    *self = (recording){.name = is_piped ? "standard input" : path, .bytes_left = UNTIL_THE_END};
    self->file = is_piped ? STDIN_FILENO : open(path, O_RDONLY | O_NONBLOCK);
    if (self->file < 0) {
        refuse("%s: %s", path, strerror(errno));
    }
    const size_t count = read_fully(self, self->held, RIFF_HEADER);
    const int is_riff = !memcmp(self->held, "RIFF", 4) || !memcmp(self->held, "RF64", 4);
    if (is_riff && !memcmp(self->held + 8, "WAVE", 4)) {
        read_chunks_up_to_samples(self);
    } else if (count == 0) {
        refuse("%s: it is empty", self->name);
    } else if (raw.rate) {
        self->format = (layout){raw_encoding(raw.encoding), raw.rate, raw.channels ? raw.channels : 1};
        self->held_bytes = count;
    } else {
        refuse("%s: not a WAV file; for raw samples, give --rate", self->name);
    }
}

read_result read_recording(recording *self, block *into) {
    const size_t frame = frame_bytes(&self->format);
    const size_t room = MOST_FRAMES * frame - self->held_bytes;
    const size_t wanted = room < self->bytes_left ? room : (size_t)self->bytes_left;
    into->frames = 0;
    const ssize_t got = wanted ? read_some(self->file, into->bytes + self->held_bytes, wanted) : 0;
    if (got < 0 && (errno == EAGAIN || errno == EINTR)) {
        return READ_OK;
    }
    if (got < 0) {
        say("%s: %s", self->name, strerror(errno));
        return READ_FAILED;
    }
    if (self->bytes_left != UNTIL_THE_END) {
        self->bytes_left -= (size_t)got;
        if (got == 0 && wanted) {
            say("warning: %s is shorter than its header says", self->name);
        }
    }
    const size_t total = self->held_bytes + (size_t)got;
    memcpy(into->bytes, self->held, self->held_bytes);
    into->frames = total / frame;
    self->held_bytes = total % frame;
    memcpy(self->held, into->bytes + total - self->held_bytes, self->held_bytes);
    return got ? READ_OK : READ_ENDED;
}
