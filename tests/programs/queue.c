/* queue int16|float CAPACITY: one thread writes counted samples while another reads them. The push functions
 * here stand in for the stream, and check that all that fitted arrives once and in order. */
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "frcn.h"

enum { BLOCKS = 4000, LONGEST_BLOCK = 97, PERIOD = 30011 };

static frcn_queue queue;
static uint32_t offered, accepted, short_writes, received, misplaced;
static int finished;

static int16_t sample_number(uint32_t number) {
    return (int16_t)((int)(number % PERIOD) - PERIOD / 2);
}

static size_t receive(float sample) {
    misplaced += sample != sample_number(received);
    return ++received % (FRCN_HOP / 2) == 0;
}

size_t frcn_push(frcn_state *state, const float *samples, size_t count, frcn_pitch *pitches) {
    size_t results = 0;
    for (size_t i = 0; i < count; i++) {
        results += receive(samples[i] * 32768);
    }
    return results;
}

size_t frcn_push_int16(frcn_state *state, const int16_t *samples, size_t count, frcn_pitch *pitches) {
    size_t results = 0;
    for (size_t i = 0; i < count; i++) {
        results += receive(samples[i]);
    }
    return results;
}

static void *write_blocks(void *unused) {
    for (uint32_t block = 0; block < BLOCKS; block++) {
        const uint32_t count = block * 13 % (LONGEST_BLOCK + 1);
        int16_t integers[LONGEST_BLOCK];
        float floats[LONGEST_BLOCK];
        for (uint32_t i = 0; i < count; i++) {
            integers[i] = sample_number(accepted + i);
            floats[i] = (float)integers[i] / 32768;
        }
        const size_t fitted = block % 2 ? frcn_queue_write(&queue, floats, count)
                                        : frcn_queue_write_int16(&queue, integers, count);
        offered += count;
        accepted += (uint32_t)fitted;
        short_writes += fitted < count;
        if (block % 16 == 0) {
            sched_yield();
        }
    }
    __atomic_store_n(&finished, 1, __ATOMIC_RELEASE);
    return unused;
}

int main(int count, char **arguments) {
    const size_t capacity = (size_t)atoi(arguments[count - 1]);
    const int integers = !strcmp(arguments[1], "int16");
    void *storage = malloc(capacity * (integers ? sizeof(int16_t) : sizeof(float)));
    if (integers) {
        frcn_queue_init_int16(&queue, storage, capacity);
    } else {
        frcn_queue_init(&queue, storage, capacity);
    }
    pthread_t writer;
    pthread_create(&writer, NULL, write_blocks, NULL);
    uint32_t results = 0;
    for (int last = 0; !last; sched_yield()) {
        frcn_pitch pitch;
        last = __atomic_load_n(&finished, __ATOMIC_ACQUIRE);
        while (frcn_queue_read(&queue, NULL, &pitch)) {
            results++;
        }
    }
    pthread_join(writer, NULL);
    printf("%u %u %u %u %u %u %u %u\n", offered, accepted, short_writes, received, misplaced, results,
           frcn_queue_overruns(&queue), frcn_queue_lost(&queue));
    free(storage);
    return 0;
}
