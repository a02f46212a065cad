// As much of libDaisy as the example uses. Each wait brings 48 samples of a sawtooth with a period of 200.
#pragma once
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#define DTCM_MEM_SECTION __attribute__((section(".dtcmram_bss")))

namespace daisy {

struct AudioHandle {
    typedef const float *const *InputBuffer;
    typedef float **OutputBuffer;
    typedef void (*AudioCallback)(InputBuffer in, OutputBuffer out, size_t size);
};

static AudioHandle::AudioCallback callback;

struct System {
    static void Delay(uint32_t) {
        static int position;
        float input[48], output[48];
        for (float &sample : input) {
            sample = (position++ % 200 - 100) / 400.0f;
        }
        if (!callback || position > 48000) {
            exit(0);
        }
        const float *in[] = {input, input};
        float *out[] = {output, output};
        callback(in, out, 48);
    }
};

struct DaisySeed {
    void Init(bool = false) {
    }
    static void StartLog(bool = false) {
    }
    void StartAudio(AudioHandle::AudioCallback given) {
        callback = given;
    }
    template <typename... Values> static void PrintLine(const char *format, Values... values) {
        printf(format, values..., 0);
        puts("");
    }
};

} // namespace daisy
