// A Teensy 4 with the audio shield: prints the pitch at the left line input, and sends its notes as MIDI on
// Serial1. The audio library's interrupt only queues samples, and loop() runs the frames.
#include <Audio.h>
#include <frcn.h>

const float A4_HZ = 440;
const size_t QUEUED_SAMPLES = 2048;
const uint32_t FRAMES_PER_LINE = FRCN_RATE / FRCN_HOP / 10;

static frcn_state state;
static frcn_notes notes;
static frcn_queue queue;
static int16_t queued[QUEUED_SAMPLES];
static uint32_t overruns;

class PitchInput : public AudioStream {
  public:
    PitchInput() : AudioStream(1, inputs) {
    }

    void update() override {
        // The audio library sends no block for silence, but time must go on.
        static const int16_t silence[AUDIO_BLOCK_SAMPLES] = {0};
        audio_block_t *block = receiveReadOnly();
        if (listening) {
            frcn_queue_write_int16(&queue, block ? block->data : silence, AUDIO_BLOCK_SAMPLES);
        }
        if (block) {
            release(block);
        }
    }

    volatile bool listening = false;

  private:
    audio_block_t *inputs[1];
};

AudioInputI2S lineIn;
PitchInput pitchInput;
AudioConnection cord(lineIn, 0, pitchInput, 0);
AudioControlSGTL5000 codec;

void sendMidi(const frcn_note_event *events, size_t count) {
    for (size_t i = 0; i < count; i++) {
        uint8_t message[FRCN_MIDI_BYTES];
        frcn_note_midi(&events[i], 0, message);
        Serial1.write(message, sizeof message);
    }
}

// Tells the synthesizer the range of our bends, and centres its wheel.
void resetMidi() {
    uint8_t messages[FRCN_MIDI_RESET_MESSAGES][FRCN_MIDI_BYTES];
    frcn_midi_reset(0, messages);
    for (const uint8_t *message : messages) {
        Serial1.write(message, FRCN_MIDI_BYTES);
    }
}

void setup() {
    Serial.begin(115200);
    Serial1.begin(31250);
    frcn_options options = frcn_defaults();
    options.rate = (uint32_t)(AUDIO_SAMPLE_RATE_EXACT + 0.5f);
    options.silence = -60;
    const bool ready = frcn_self_test(&state, NULL) && frcn_init(&state, &options) == FRCN_OK;
    while (!ready) {
        Serial.println("the self-test failed, or the rate was refused");
        delay(1000);
    }
    frcn_notes_init(&notes);
    frcn_notes_set_a4(&notes, A4_HZ);
    resetMidi();
    frcn_queue_init_int16(&queue, queued, QUEUED_SAMPLES);
    AudioMemory(8);
    codec.enable();
    codec.inputSelect(AUDIO_INPUT_LINEIN);
    pitchInput.listening = true;
}

void loop() {
    frcn_note_event events[FRCN_MAX_NOTE_EVENTS];
    if (frcn_queue_overruns(&queue) != overruns) {
        overruns = frcn_queue_overruns(&queue);
        sendMidi(events, frcn_notes_flush(&notes, events));
        resetMidi();
        Serial.print("overruns: ");
        Serial.println(overruns);
    }
    frcn_pitch pitch;
    if (!frcn_queue_read(&queue, &state, &pitch)) {
        return;
    }
    sendMidi(events, frcn_notes_push(&notes, &pitch, events));
    if (pitch.voiced && pitch.index % FRAMES_PER_LINE == 0) {
        Serial.print(pitch.frequency, 2);
        Serial.println(" Hz");
    }
}
