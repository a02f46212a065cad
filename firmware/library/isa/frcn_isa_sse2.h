/* Any x86-64. See frcn_isa.h. */
#if defined(__SSE2__) && !defined(FRCN_ISA_SSE2_H)
#define FRCN_ISA_SSE2_H

#include <emmintrin.h>

#define PIN(value) __asm__("" : "+x"(value))

#define vmax (vec) _mm_max_ps
#define vmin (vec) _mm_min_ps
#define vsqrt (vec) _mm_sqrt_ps

#define valternate sse2_alternate
INLINE vec sse2_alternate(vec a, vec b, int phase) {
    return phase ? _mm_shuffle_ps(a, b, 0xdd) : _mm_shuffle_ps(a, b, 0x88);
}

#define vload_int16 sse2_load_int16
INLINE vec sse2_load_int16(const int16_t *from) {
    const __m128i halves = _mm_loadl_epi64((const void *)from);
    return _mm_cvtepi32_ps(_mm_srai_epi32(_mm_unpacklo_epi16(halves, halves), 16));
}

/* Sums are pinned, or the compiler would reorder them until they no longer fit in registers. */
#define dot16 sse2_dot16
INLINE ivec sse2_dot16(ivec sum, ivec x, ivec w) {
    sum += (ivec)_mm_madd_epi16((__m128i)x, (__m128i)w);
    PIN(sum);
    return sum;
}

#endif
