/* Whole streams through the public functions, result by result. codegen/gate/stream_checks.py is the
 * reference. */
#include "frcn_self_test.h"

#define CENTS_PER_RATIO 1731.234f /* 1200 / ln 2 */
#define NOT_A_NUMBER 0x7fc00000

enum { BLOCK = 13, QUEUED = 18 }; /* samples; neither divides a hop, or the other */
enum { LEAST_CONFIDENCE, MOST_CONFIDENCE, REFUSED_VOICING };

typedef struct {
    frcn_test *test;
    uint32_t first, next, end; /* among the expected results */
    frcn_pitch pitches[FRCN_FLUSH_PITCHES];
    frcn_queue queue;
    int16_t queued[QUEUED];
} results;

static FRCN_COLD_CODE int within_bounds(frcn_report *report, const frcn_pitch *pitch, uint32_t row) {
    const float hz = frcn_expected_hz[row]; /* 0 where it is not clear */
    if (hz > 0) {
        const float cents = CENTS_PER_RATIO * frcn_test_distance(pitch->frequency, hz) / hz;
        report->cents_error = FRCN_MAX(report->cents_error, cents);
    }
    const uint8_t *bounds = frcn_expected_bounds[row];
    const float confidence = UINT8_MAX * frcn_test_distance(pitch->confidence, 0);
    return report->cents_error <= FRCN_CENTS_TOLERANCE && (uint32_t)pitch->voiced <= 1 &&
           pitch->voiced != bounds[REFUSED_VOICING] && confidence >= bounds[LEAST_CONFIDENCE] &&
           confidence <= bounds[MOST_CONFIDENCE];
}

static FRCN_COLD_CODE void check_results(results *found, size_t count) {
    frcn_test *test = found->test;
    for (const frcn_pitch *pitch = found->pitches; count--; pitch++) {
        const uint32_t at = found->next++;
        const int bounded = at < found->end && at % FRCN_TEST_EVERY == 0;
        const int within = !bounded || within_bounds(&test->report, pitch, at / FRCN_TEST_EVERY);
        frcn_test_require(test, "stream", within && pitch->index == at - found->first);
        frcn_test_add(test, pitch->level);
        frcn_test_add(test, pitch->attack);
    }
}

/* By way of the queue, whose reader calls frcn_push_int16. */
static FRCN_COLD_CODE void hand_over(results *found, const int16_t *samples, size_t count) {
    const size_t taken = frcn_queue_write_int16(&found->queue, samples, count);
    frcn_test_require(found->test, "queue", taken == count);
    while (frcn_queue_read(&found->queue, found->test->state, found->pitches)) {
        check_results(found, 1);
    }
}

static FRCN_COLD_CODE void check_overrun(results *found) {
    frcn_queue *queue = &found->queue;
    frcn_queue_init_int16(queue, found->queued, QUEUED);
    frcn_queue_write(queue, found->test->work, QUEUED + 3);
    frcn_test_require(found->test, "queue", frcn_queue_overruns(queue) == 1 && frcn_queue_lost(queue) == 3);
    frcn_queue_init_int16(queue, found->queued, QUEUED);
}

static FRCN_COLD_CODE void play(results *found, const int16_t *sound, uint32_t rate) {
    union {
        int16_t whole[BLOCK];
        float real[BLOCK];
        uint32_t bits[BLOCK];
    } block;
    const int as_floats = rate == FRCN_RATE;
    const uint32_t length = (uint32_t)sound[FRCN_SOUND_FIELDS] * rate / 1000;
    for (uint32_t index = 0; index < length;) {
        size_t count = 0;
        for (; count < BLOCK && index < length; count++) {
            const int32_t sample = frcn_sound_sample(sound, rate, index++);
            if (!as_floats) {
                block.whole[count] = (int16_t)sample;
            } else if (sample) {
                block.real[count] = (float)sample / FRCN_TEST_FULL_SCALE;
            } else {
                block.bits[count] = NOT_A_NUMBER; /* which counts as silence */
            }
        }
        if (as_floats) {
            check_results(found, frcn_push(found->test->state, block.real, count, found->pitches));
        } else {
            hand_over(found, block.whole, count);
        }
    }
}

FRCN_COLD_CODE void frcn_check_streams(frcn_test *test) {
    results found;
    found.test = test;
    found.end = 0;
    check_overrun(&found);
    int sound = 0;
    for (int stream = 0; stream < FRCN_TEST_STREAMS; stream++) {
        const uint16_t *plan = frcn_test_streams[stream]; /* its rate, and where its sounds and results end */
        frcn_options options = frcn_defaults();
        options.rate = plan[0];
        if (frcn_init(test->state, stream ? &options : NULL) != FRCN_OK) {
            frcn_test_require(test, "stream", 0);
            return;
        }
        found.first = found.end;
        found.next = found.end;
        found.end = plan[2];
        while (sound < plan[1]) {
            play(&found, frcn_test_sounds[sound++], options.rate);
        }
        check_results(&found, frcn_flush(test->state, found.pitches));
        frcn_test_require(test, "stream", found.next == found.end);
    }
    frcn_test_compare(test, "stream");
}
