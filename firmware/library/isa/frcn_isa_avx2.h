/* x86-64 with AVX2, and FMA and F16C where the compiler may use them. See frcn_isa.h. */
#if defined(__AVX2__) && !defined(FRCN_ISA_AVX2_H)
#define FRCN_ISA_AVX2_H

#include <immintrin.h>

#define PIN(value) __asm__("" : "+x"(value))

#ifdef __FMA__
#define vfma (vec) _mm256_fmadd_ps
#endif
#define vmax (vec) _mm256_max_ps
#define vmin (vec) _mm256_min_ps
#define vnearest(v) (vec) _mm256_round_ps(v, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC)
#define vsqrt (vec) _mm256_sqrt_ps
#define vrough_inverse (vec) _mm256_rcp_ps

#ifdef __FMA__
/* Refining an estimate is faster than a root and a division. */
#define vover_root avx2_over_root
INLINE vec avx2_over_root(float scale, vec v) {
    const vec guess = _mm256_rsqrt_ps(v);
    return guess * vfma(v * guess, guess * (-0.5f * scale), vsplat(1.5f * scale));
}
#endif

#define vreaches(v, bound) (_mm256_movemask_ps(_mm256_cmp_ps(v, vsplat(bound), _CMP_GE_OQ)) != 0)

#define valternate avx2_alternate
INLINE vec avx2_alternate(vec a, vec b, int phase) {
    const vec by_halves = phase ? _mm256_shuffle_ps(a, b, 0xdd) : _mm256_shuffle_ps(a, b, 0x88);
    return (vec)_mm256_permute4x64_pd((__m256d)by_halves, 0xd8);
}

#define vload_int16(from)                                                                                    \
    (vec) _mm256_cvtepi32_ps(_mm256_cvtepi16_epi32(_mm_loadu_si128((const void *)(from))))
#define vload_int8(from) (vec) _mm256_cvtepi32_ps(_mm256_cvtepi8_epi32(_mm_loadl_epi64((const void *)(from))))
#ifdef __F16C__
#define vload_fp16(from) (vec) _mm256_cvtph_ps(_mm_loadu_si128((const void *)(from)))
#endif
#define iload_widened(from) (ivec) _mm256_cvtepi8_epi16(_mm_loadu_si128((const void *)(from)))

/* On Zen, vpbroadcastd takes an arithmetic pipe and vbroadcastss does not. */
#define ibroadcast avx2_broadcast
INLINE ivec avx2_broadcast(const void *word) {
    ivec lanes;
    __asm__("vbroadcastss {%1, %0|%0, %1}" : "=x"(lanes) : "m"(*(const loose_word *)word));
    return lanes;
}

#define pair16(low, high) (ivec) _mm256_blend_epi16((__m256i)(low), (__m256i)((high) << 16), 0xaa)

/* Sums are pinned, or the compiler would reorder them until they no longer fit in registers. */
#define dot16 avx2_dot16
INLINE ivec avx2_dot16(ivec sum, ivec x, ivec w) {
    sum += (ivec)_mm256_madd_epi16((__m256i)x, (__m256i)w);
    PIN(sum);
    return sum;
}

#define signed8(x, signs) (ivec) _mm256_sign_epi8((__m256i)(x), (__m256i)(signs))

#define dot8_acc16 avx2_dot8_acc16
INLINE ivec avx2_dot8_acc16(ivec halves, ivec x, ivec w) {
    halves = (ivec)_mm256_add_epi16((__m256i)halves, _mm256_maddubs_epi16((__m256i)x, (__m256i)w));
    PIN(halves);
    return halves;
}

#endif
