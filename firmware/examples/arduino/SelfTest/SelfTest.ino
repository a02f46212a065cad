// Needs no wiring. It checks that this board computes what the model should, then tracks a sawtooth of
// 200 Hz and prints how much of the core that takes. Open the serial monitor at 115200 baud.
#include <frcn.h>

const uint32_t RATE = 16000;
const int PERIOD = 80; // samples

static frcn_state state;
static int16_t sawtooth[PERIOD];

void setup() {
    Serial.begin(115200);
    frcn_report report;
    const bool passed = frcn_self_test(&state, &report);
    while (!passed) {
        Serial.print("the self-test failed at ");
        Serial.println(report.stage);
        delay(1000);
    }
    frcn_init(&state, NULL);
    for (int i = 0; i < PERIOD; i++) {
        sawtooth[i] = 200 * (i - PERIOD / 2);
    }
}

void loop() {
    frcn_pitch pitches[FRCN_MAX_PITCHES(PERIOD)];
    float frequency = 0;
    const uint32_t start = micros();
    for (uint32_t pushed = 0; pushed < RATE; pushed += PERIOD) {
        if (frcn_push_int16(&state, sawtooth, PERIOD, pitches)) {
            frequency = pitches[0].frequency;
        }
    }
    const uint32_t percent = (micros() - start) / 10000;
    Serial.print("self-test passed; ");
    Serial.print(frequency, 2);
    Serial.print(" Hz; load ");
    Serial.print(percent);
    Serial.println(percent < 100 ? "%" : "%: too slow for live audio, so take a smaller model");
    delay(1000);
}
