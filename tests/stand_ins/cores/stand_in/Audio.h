// As much of the Teensy audio library as the sketch uses. Its input is a sawtooth of 220.5 Hz.
#pragma once
#include "Arduino.h"

#define AUDIO_BLOCK_SAMPLES 128
#define AUDIO_SAMPLE_RATE_EXACT 44100.0f
#define AUDIO_INPUT_LINEIN 0
#define AudioMemory(blocks) ((void)(blocks))

struct audio_block_t {
    int16_t data[AUDIO_BLOCK_SAMPLES];
};

class AudioStream {
  public:
    AudioStream(unsigned char, audio_block_t **) {
    }

  protected:
    audio_block_t *receiveReadOnly(unsigned int = 0) {
        for (int16_t &sample : block.data) {
            sample = 80 * (position++ % 200 - 100);
        }
        return &block;
    }
    static void release(audio_block_t *) {
    }

  private:
    friend struct AudioConnection;
    virtual void update() = 0;
    audio_block_t block;
    int position = 0;
};

struct AudioInputI2S {};

struct AudioConnection {
    AudioConnection(AudioInputI2S &, unsigned char, AudioStream &destination, unsigned char) {
        static AudioStream *fed = &destination;
        audio_interrupt = [] { fed->update(); };
    }
};

struct AudioControlSGTL5000 {
    void enable() {
    }
    void inputSelect(int) {
    }
};
