/* A ring of samples between one writer and one reader. Each side stores only its own position.
 * Positions run to twice the capacity, which tells a full ring from an empty one. */
#include "frcn_functions.h"

#define LARGEST_CAPACITY 0x3fffffffu
#define MOST_FOR_ONE_RESULT (FRCN_HOP / 2) /* a hop at the lowest rate */

/* The samples reach the other side before the position that announces them, on any number of cores. */
#ifdef __GNUC__
#define ACQUIRE(word) __atomic_load_n(word, __ATOMIC_ACQUIRE)
#define RELEASE(word, value) __atomic_store_n(word, value, __ATOMIC_RELEASE)
#else
#include <stdatomic.h>
#define ACQUIRE(word) atomic_load_explicit((_Atomic uint32_t *)(word), memory_order_acquire)
#define RELEASE(word, value) atomic_store_explicit((_Atomic uint32_t *)(word), value, memory_order_release)
#endif

static uint32_t wrapped(uint32_t position, uint32_t period) {
    return position < period ? position : position - period;
}

static uint32_t held(const frcn_queue *queue, uint32_t head, uint32_t tail) {
    return wrapped(head + 2 * queue->capacity - tail, 2 * queue->capacity);
}

FRCN_COLD_CODE void frcn_queue_init(frcn_queue *queue, float *storage, size_t capacity) {
    *queue = (frcn_queue){.storage = storage, .capacity = (uint32_t)FRCN_MIN(capacity, LARGEST_CAPACITY)};
}

FRCN_COLD_CODE void frcn_queue_init_int16(frcn_queue *queue, int16_t *storage, size_t capacity) {
    frcn_queue_init(queue, NULL, capacity);
    queue->storage = storage;
    queue->holds_int16 = 1;
}

/* Clips at full scale. It looks at the bits, because -ffast-math lets a compiler assume that all is finite.
 */
static int16_t narrowed(float sample) {
    const uint32_t infinite = 0x7f800000;
    const uint32_t largest = 0x3f7ffe00; /* 32767 / 32768 */
    union {
        float real;
        uint32_t bits;
    } both = {sample};
    const uint32_t size = both.bits & 0x7fffffff;
    const int negative = both.bits != size;
    both.bits = size >= infinite ? 0 : (uint32_t)FRCN_MIN(size, largest);
    const int rounded = (int)(both.real * 32768 + 0.5f);
    return (int16_t)(negative ? -rounded : rounded);
}

static size_t deposit(frcn_queue *queue, const void *samples, size_t count, uint32_t is_int16) {
    const uint32_t capacity = queue->capacity;
    /* The other side's index is read once, outside FRCN_MIN, which would read it twice. */
    const uint32_t room = capacity - held(queue, queue->head, ACQUIRE(&queue->tail));
    const uint32_t fitting = (uint32_t)FRCN_MIN(count, room);
    const float *floats = samples;
    const int16_t *integers = samples;
    uint32_t at = wrapped(queue->head, capacity);
    for (uint32_t i = 0; i < fitting; i++) {
        if (queue->holds_int16) {
            ((int16_t *)queue->storage)[at] = is_int16 ? integers[i] : narrowed(floats[i]);
        } else {
            ((float *)queue->storage)[at] = is_int16 ? (float)integers[i] * (1.0f / 32768) : floats[i];
        }
        at = at + 1 < capacity ? at + 1 : 0;
    }
    if (fitting < count) {
        RELEASE(&queue->lost, queue->lost + (uint32_t)(count - fitting));
        RELEASE(&queue->overruns, queue->overruns + 1);
    }
    RELEASE(&queue->head, wrapped(queue->head + fitting, 2 * capacity));
    return fitting;
}

size_t frcn_queue_write(frcn_queue *queue, const float *samples, size_t count) {
    return deposit(queue, samples, count, 0);
}

size_t frcn_queue_write_int16(frcn_queue *queue, const int16_t *samples, size_t count) {
    return deposit(queue, samples, count, 1);
}

FRCN_LIGHT_CODE size_t frcn_queue_read(frcn_queue *queue, frcn_state *state, frcn_pitch *pitch) {
    size_t written = 0;
    while (!written) {
        const uint32_t at = wrapped(queue->tail, queue->capacity);
        const size_t waiting = held(queue, ACQUIRE(&queue->head), queue->tail);
        const size_t in_a_row = FRCN_MIN(waiting, queue->capacity - at);
        const size_t count = FRCN_MIN(in_a_row, MOST_FOR_ONE_RESULT);
        if (!count) {
            break;
        }
        if (queue->holds_int16) {
            written = frcn_push_int16(state, (const int16_t *)queue->storage + at, count, pitch);
        } else {
            written = frcn_push(state, (const float *)queue->storage + at, count, pitch);
        }
        RELEASE(&queue->tail, wrapped(queue->tail + (uint32_t)count, 2 * queue->capacity));
    }
    return written;
}

uint32_t frcn_queue_overruns(const frcn_queue *queue) {
    return ACQUIRE(&queue->overruns);
}

uint32_t frcn_queue_lost(const frcn_queue *queue) {
    return ACQUIRE(&queue->lost);
}
