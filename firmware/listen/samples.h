/* Interleaved samples as a device or a file has them, and one channel of them as floats. */
#ifndef SAMPLES_H
#define SAMPLES_H

#include <stddef.h>
#include <stdint.h>

enum { MOST_CHANNELS = 128, WIDEST_SAMPLE = 8, MOST_FRAMES = 256 };
enum { LOUDEST_CHANNEL = -1 };

typedef enum { SIGNED, UNSIGNED, FLOAT } number_kind;

typedef struct {
    const char *name;
    number_kind kind;
    unsigned bytes;
    unsigned bits; /* the low ones, where they do not fill the bytes */
    int big_endian;
} encoding;

/* The finest first. The last has no name. */
extern const encoding encodings[];

typedef struct {
    const encoding *encoding;
    unsigned rate;
    unsigned channels;
} layout;

typedef struct {
    uint8_t bytes[MOST_FRAMES * MOST_CHANNELS * WIDEST_SAMPLE];
    size_t frames;
} block;

typedef enum { READ_OK, READ_OVERRUN, READ_ENDED, READ_FAILED } read_result;

typedef struct {
    int follows_loudest;
    unsigned channel;
    float powers[MOST_CHANNELS];
} channel_picker;

size_t frame_bytes(const layout *format);

/* `channel` counts from 0, or is LOUDEST_CHANNEL. */
channel_picker start_picker(int channel);

void pick_channel(channel_picker *picker, const layout *format, const block *from, float *mono);

#endif
