// A Daisy Seed that passes its audio through, and prints the left input's pitch over USB.
// The callback only queues samples, and main runs the frames.
#include "daisy_seed.h"
#include "frcn.h"

using daisy::AudioHandle;

// libDaisy says 48000 Hz, but its PLL makes 16 MHz / 6 * 295 / 16 / 1024.
const uint32_t TRUE_RATE = 48014;
const size_t QUEUED_SAMPLES = 2048;
const uint32_t FRAMES_PER_LINE = FRCN_RATE / FRCN_HOP / 10;

static daisy::DaisySeed seed;
static frcn_state DTCM_MEM_SECTION state;
static frcn_queue queue;
static float queued[QUEUED_SAMPLES];

static void on_audio(AudioHandle::InputBuffer in, AudioHandle::OutputBuffer out, size_t size) {
    frcn_queue_write(&queue, in[0], size);
    for (size_t i = 0; i < size; i++) {
        out[0][i] = in[0][i];
        out[1][i] = in[1][i];
    }
}

int main() {
    seed.Init();
    seed.StartLog();
    frcn_options options = frcn_defaults();
    options.rate = TRUE_RATE;
    options.silence = -60;
    const bool ready = frcn_self_test(&state, nullptr) && frcn_init(&state, &options) == FRCN_OK;
    while (!ready) {
        seed.PrintLine("the self-test failed, or the rate was refused");
        daisy::System::Delay(1000);
    }
    frcn_queue_init(&queue, queued, QUEUED_SAMPLES);
    seed.StartAudio(on_audio);
    for (;;) {
        frcn_pitch pitch;
        if (!frcn_queue_read(&queue, &state, &pitch)) {
            daisy::System::Delay(1);
        } else if (pitch.voiced && pitch.index % FRAMES_PER_LINE == 0) {
            // libDaisy's printf has no floats unless the build asks for them.
            const int hundredths = (int)(100 * pitch.frequency + 0.5f);
            const int overruns = (int)frcn_queue_overruns(&queue);
            seed.PrintLine("%d.%02d Hz, overruns %d", hundredths / 100, hundredths % 100, overruns);
        }
    }
}
