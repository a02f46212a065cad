/* x86-64 with AVX-512 BW, and DQ and VNNI where the compiler may use them. See frcn_isa.h. */
#if defined(__AVX512BW__) && !defined(FRCN_ISA_AVX512_H)
#define FRCN_ISA_AVX512_H

#include <immintrin.h>

#define PIN(value) __asm__("" : "+v"(value))

#define vfma (vec) _mm512_fmadd_ps
#define vmax (vec) _mm512_max_ps
#define vmin (vec) _mm512_min_ps
#define vnearest(v) (vec) _mm512_roundscale_ps(v, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC)
#define vsqrt (vec) _mm512_sqrt_ps
#ifdef __AVX512DQ__
#define vabs_up_to(v, most) (vec) _mm512_range_ps(v, vsplat(most), 10)
#endif
#define vlookup(table, index) (vec) _mm512_permutex2var_ps((table)[0], (__m512i)(index), (table)[1])

/* Refining an estimate is faster than a root and a division. */
#define vover_root avx512_over_root
INLINE vec avx512_over_root(float scale, vec v) {
    const vec guess = _mm512_rsqrt14_ps(v);
    return guess * vfma(v * guess, guess * (-0.5f * scale), vsplat(1.5f * scale));
}

#define vreaches(v, bound) (_mm512_cmp_ps_mask(v, vsplat(bound), _CMP_GE_OQ) != 0)

#define valternate avx512_alternate
INLINE vec avx512_alternate(vec a, vec b, int phase) {
    const ivec even = {0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30};
    return _mm512_permutex2var_ps(a, (__m512i)(even + (uint32_t)phase), b);
}

#define vload_int16(from)                                                                                    \
    (vec) _mm512_cvtepi32_ps(_mm512_cvtepi16_epi32(_mm256_loadu_si256((const void *)(from))))
#define vload_int8(from) (vec) _mm512_cvtepi32_ps(_mm512_cvtepi8_epi32(_mm_loadu_si128((const void *)(from))))
#define vload_fp16(from) (vec) _mm512_cvtph_ps(_mm256_loadu_si256((const void *)(from)))
#define iload_widened(from) (ivec) _mm512_cvtepi8_epi16(_mm256_loadu_si256((const void *)(from)))

#define pair16(low, high) (ivec) _mm512_mask_blend_epi16(0xaaaaaaaa, (__m512i)(low), (__m512i)((high) << 16))

/* Sums are pinned, or the compiler would reorder them until they no longer fit in registers. */
#define dot16 avx512_dot16
INLINE ivec avx512_dot16(ivec sum, ivec x, ivec w) {
#ifdef __AVX512VNNI__
    sum = (ivec)_mm512_dpwssd_epi32((__m512i)sum, (__m512i)x, (__m512i)w);
#else
    sum += (ivec)_mm512_madd_epi16((__m512i)x, (__m512i)w);
#endif
    PIN(sum);
    return sum;
}

#define dot8_unsigned avx512_dot8_unsigned
INLINE ivec avx512_dot8_unsigned(ivec sum, ivec x, ivec w) {
#ifdef __AVX512VNNI__
    sum = (ivec)_mm512_dpbusd_epi32((__m512i)sum, (__m512i)x, (__m512i)w);
    PIN(sum);
    return sum;
#else
    sum = dot16(sum, x >> 8 & 0x00ff00ff, (ivec)_mm512_srai_epi16((__m512i)w, 8));
    return dot16(sum, x & 0x00ff00ff, (ivec)_mm512_srai_epi16((__m512i)(w << 8), 8));
#endif
}

#endif
