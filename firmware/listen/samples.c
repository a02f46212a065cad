#include "samples.h"

#include <math.h>
#include <string.h>

#define POWER_SECONDS 0.2f
#define POWER_TO_TAKE_OVER 4.0f /* 6 dB, so that a stereo pair does not trade places */

const encoding encodings[] = {
    {"s32le", SIGNED, 4, 32, 0}, {"s32be", SIGNED, 4, 32, 1},     {"s24le", SIGNED, 3, 24, 0},
    {"s24be", SIGNED, 3, 24, 1}, {"s24in32le", SIGNED, 4, 24, 0}, {"s24in32be", SIGNED, 4, 24, 1},
    {"f32le", FLOAT, 4, 32, 0},  {"f32be", FLOAT, 4, 32, 1},      {"f64le", FLOAT, 8, 64, 0},
    {"f64be", FLOAT, 8, 64, 1},  {"s16le", SIGNED, 2, 16, 0},     {"s16be", SIGNED, 2, 16, 1},
    {"u8", UNSIGNED, 1, 8, 0},   {"s8", SIGNED, 1, 8, 0},         {0},
};

size_t frame_bytes(const layout *format) {
    return format->channels * format->encoding->bytes;
}

static float float_from(uint64_t word, unsigned bytes) {
    const uint32_t half = (uint32_t)word;
    float narrow;
    double wide;
    memcpy(&narrow, &half, sizeof narrow);
    memcpy(&wide, &word, sizeof wide);
    return bytes == sizeof narrow ? narrow : (float)wide;
}

static float decode(const encoding *as, const uint8_t *bytes) {
    uint64_t word = 0;
    for (unsigned i = 0; i < as->bytes; i++) {
        word = word << 8 | bytes[as->big_endian ? i : as->bytes - 1 - i];
    }
    if (as->kind == FLOAT) {
        return float_from(word, as->bytes);
    }
    const uint32_t aligned = (uint32_t)word << (32 - as->bits);
    return (float)(int32_t)(as->kind == UNSIGNED ? aligned ^ 0x80000000 : aligned) * 0x1p-31f;
}

static void decode_channel(const layout *format, const block *from, unsigned channel, float *mono) {
    const uint8_t *first = from->bytes + channel * format->encoding->bytes;
    for (size_t i = 0; i < from->frames; i++) {
        mono[i] = decode(format->encoding, first + i * frame_bytes(format));
    }
}

/* About the mean, since an idle input may sit at an offset. A burst counts as full scale at most. */
static float energy_of(const float *samples, size_t count) {
    float sum = 0;
    for (size_t i = 0; i < count; i++) {
        sum += samples[i];
    }
    float energy = 0;
    for (size_t i = 0; i < count; i++) {
        const float deviation = samples[i] - sum / (float)count;
        energy += deviation * deviation;
    }
    return isfinite(energy) ? fminf(energy, (float)count) : 0;
}

static void follow_loudest(channel_picker *picker, const layout *format, const block *from) {
    const float kept = 1 / (1 + (float)from->frames / (POWER_SECONDS * (float)format->rate));
    float *powers = picker->powers;
    unsigned loudest = 0;
    for (unsigned channel = 0; channel < format->channels; channel++) {
        float samples[MOST_FRAMES];
        decode_channel(format, from, channel, samples);
        powers[channel] = kept * powers[channel] + energy_of(samples, from->frames);
        loudest = powers[channel] > powers[loudest] ? channel : loudest;
    }
    if (powers[loudest] > POWER_TO_TAKE_OVER * powers[picker->channel]) {
        picker->channel = loudest;
    }
}

channel_picker start_picker(int channel) {
    const int follows = channel == LOUDEST_CHANNEL;
    return (channel_picker){.follows_loudest = follows, .channel = follows ? 0 : (unsigned)channel};
}

void pick_channel(channel_picker *picker, const layout *format, const block *from, float *mono) {
    if (picker->follows_loudest && format->channels > 1) {
        follow_loudest(picker, format, from);
    }
    decode_channel(format, from, picker->channel, mono);
}
