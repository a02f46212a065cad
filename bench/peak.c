/* `count` float multiply-adds as fast as this core can issue them: no loads, and no sum waits for another. */
#if defined(__AVX512F__)
enum { BYTES = 64 };
#elif defined(__AVX__)
enum { BYTES = 32 };
#else
enum { BYTES = 16 };
#endif
#ifdef __aarch64__
#define KEEP(value) __asm__ volatile("" : "+w"(value))
#else
#define KEEP(value) __asm__ volatile("" : "+v"(value))
#endif

enum { SUMS = 14 };

void peak(long count) {
    float __attribute__((vector_size(BYTES))) sums[SUMS] = {0}, factor = {0};
    for (; count > 0; count -= SUMS * BYTES / 4) {
#pragma GCC unroll 14
        for (int i = 0; i < SUMS; i++) {
            KEEP(factor);
            sums[i] += factor * factor;
            KEEP(sums[i]);
        }
    }
}
