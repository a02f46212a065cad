/* The definitions of the operations on floats. See frcn_isa.h. */
#ifndef FRCN_PLAIN_FLOAT_H
#define FRCN_PLAIN_FLOAT_H

/* Hides the value of a vec from the optimizer, which then cannot cancel a rounding or reorder a sum across
 * it. No macro tells whether a compiler has been allowed to, so it always does. */
#ifndef PIN
#ifdef __GNUC__
#define PIN(value) __asm__("" : "+m"(value))
#else
#define PIN(value) (void)0
#endif
#endif

/* Marks the end of one step of a sum, for compilers that would move loads up until the sums spill. */
#ifndef SETTLE
#define SETTLE(sum) (void)0
#endif

/* Arithmetic */

#define ROUNDER 12582912.0f /* 1.5 * 2^23: adding it leaves the nearest integer in the low bits */

/* a * b + c, rounded once or twice. */
INLINE vec plain_vfma(vec a, vec b, vec c) {
#if FRCN_LANES == 1 && defined(__FP_FAST_FMAF)
    return __builtin_fmaf(a, b, c);
#else
    return a * b + c;
#endif
}
#ifndef vfma
#define vfma plain_vfma
#endif

/* The same, with one factor for all lanes. */
INLINE vec plain_vfma_by(vec a, float b, vec c) {
    return vfma(a, vsplat(b), c);
}
#ifndef vfma_by
#define vfma_by plain_vfma_by
#endif

/* Three such steps, whose factors it takes from `*factors` and passes. */
INLINE vec plain_vfma_by_three(const vec a[3], const float **factors, vec c) {
    UNROLLED
    for (int i = 0; i < 3; i++) {
        c = vfma_by(a[i], float_at((*factors)++), c);
    }
    return c;
}
#ifndef vfma_by_three
#define vfma_by_three plain_vfma_by_three
#endif

/* And with one addend for all lanes. */
INLINE vec plain_vfma_plus(vec a, vec b, float c) {
    return vfma(a, b, vsplat(c));
}
#ifndef vfma_plus
#define vfma_plus plain_vfma_plus
#endif

/* c - a * b, likewise. */
INLINE vec plain_vfms(vec a, vec b, vec c) {
    return vfma(-a, b, c);
}
#ifndef vfms
#define vfms plain_vfms
#endif

INLINE vec plain_vtimes(vec a, float b) {
    return a * b;
}
#ifndef vtimes
#define vtimes plain_vtimes
#endif

INLINE vec plain_vmax(vec a, vec b) {
    EACH_LANE {
        LANE(a, lane) = LANE(a, lane) > LANE(b, lane) ? LANE(a, lane) : LANE(b, lane);
    }
    return a;
}
#ifndef vmax
#define vmax plain_vmax
#endif

INLINE vec plain_vmin(vec a, vec b) {
    EACH_LANE {
        LANE(a, lane) = LANE(a, lane) < LANE(b, lane) ? LANE(a, lane) : LANE(b, lane);
    }
    return a;
}
#ifndef vmin
#define vmin plain_vmin
#endif

INLINE vec plain_vabs(vec v) {
    return from_bits(bits_of(v) & 0x7fffffff);
}
#ifndef vabs
#define vabs plain_vabs
#endif

/* The size of v, but no more than `most`. */
INLINE vec plain_vabs_up_to(vec v, float most) {
    return vmin(vabs(v), vsplat(most));
}
#ifndef vabs_up_to
#define vabs_up_to plain_vabs_up_to
#endif

/* The nearest whole number, or of two the even one, for |v| < 2^22. */
INLINE vec plain_vnearest(vec v) {
    PIN(v);
    v += ROUNDER;
    PIN(v);
    v -= ROUNDER;
    PIN(v);
    return v;
}
#ifndef vnearest
#define vnearest plain_vnearest
#endif

INLINE vec plain_vsqrt(vec v) {
    EACH_LANE {
        LANE(v, lane) = sqrtf(LANE(v, lane));
    }
    return v;
}
#ifndef vsqrt
#define vsqrt plain_vsqrt
#endif

/* a / b for b > 0, within 2e-5 of itself or, if `fine`, within 5e-7. */
INLINE vec plain_vdivide(vec a, vec b, int fine) {
    (void)fine;
    return a / b;
}
#ifndef vdivide
#define vdivide plain_vdivide
#endif

/* 1 / v for v > 0, within 4e-4 of itself. */
INLINE vec plain_vrough_inverse(vec v) {
    return 1 / v;
}
#ifndef vrough_inverse
#define vrough_inverse plain_vrough_inverse
#endif

/* scale / sqrt(v) for v > 0, within 5e-7 of itself. */
INLINE vec plain_vover_root(float scale, vec v) {
    return scale / vsqrt(v);
}
#ifndef vover_root
#define vover_root plain_vover_root
#endif

/* Signed integers to floats. */
INLINE vec plain_vfloat(ivec v) {
#if FRCN_LANES == 1 || !CONVERTS_VECTORS
    vec result = {0};
    EACH_LANE {
        LANE(result, lane) = (float)(int32_t)LANE(v, lane);
    }
    return result;
#else
    typedef int32_t signed_vec __attribute__((vector_size(4 * FRCN_LANES)));
    return __builtin_convertvector((signed_vec)v, vec);
#endif
}
#ifndef vfloat
#define vfloat plain_vfloat
#endif

/* Tables */

/* Each lane's entry of a table in two vectors, by the low bits of its index. */
INLINE vec plain_vlookup(const vec table[2], ivec index) {
    vec found = {0};
    EACH_LANE {
        const uint32_t at = LANE(index, lane);
        LANE(found, lane) = LANE(table[at / FRCN_LANES % 2], at % FRCN_LANES);
    }
    return found;
}
#ifndef vlookup
#define vlookup plain_vlookup
#endif

/* Each lane's entry of a table in memory. */
INLINE vec plain_vgather(const float *table, ivec index) {
    vec found = {0};
    EACH_LANE {
        LANE(found, lane) = table[LANE(index, lane)];
    }
    return found;
}
#ifndef vgather
#define vgather plain_vgather
#endif

/* v * 2^32 rounded down, and held within the range of a lane. */
INLINE ivec plain_ifraction(vec v) {
    ivec fixed = {0};
    EACH_LANE {
        const float x = LANE(v, lane);
        LANE(fixed, lane) = x <= 0 ? 0 : x >= 1 ? UINT32_MAX : (uint32_t)(x * 0x1p32f);
    }
    return fixed;
}
#ifndef ifraction
#define ifraction plain_ifraction
#endif

/* Across lanes */

/* The sum of the lanes, in any order. */
INLINE float plain_vsum(vec v) {
#if FRCN_LANES == 1
    return v;
#else
    typedef float four __attribute__((vector_size(16)));
    const union {
        vec whole;
        four part[FRCN_LANES / 4];
    } split = {v};
    four sum = split.part[0];
    UNROLLED
    for (int i = 1; i < FRCN_LANES / 4; i++) {
        sum += split.part[i];
    }
    sum += (four){sum[2], sum[3], sum[2], sum[3]};
    return sum[0] + sum[1];
#endif
}
#ifndef vsum
#define vsum plain_vsum
#endif

/* Every second lane of `a` and then of `b`, from lane `phase` on, which is 0 or 1. */
INLINE vec plain_valternate(vec a, vec b, int phase) {
    vec v = {0};
    UNROLLED
    EACH_LANE {
        const int from = 2 * lane + phase;
        LANE(v, lane) = LANE(from < FRCN_LANES ? a : b, from % FRCN_LANES);
    }
    return v;
}
#ifndef valternate
#define valternate plain_valternate
#endif

INLINE float plain_vlargest(vec v) {
    UNROLLED
    for (int left = FRCN_LANES; left > 1; left /= 2) {
        v = vmax(valternate(v, v, 0), valternate(v, v, 1));
    }
    return LANE(v, 0);
}
#ifndef vlargest
#define vlargest plain_vlargest
#endif

/* Whether any lane is at least `bound`. */
INLINE int plain_vreaches(vec v, float bound) {
    return vlargest(v) >= bound;
}
#ifndef vreaches
#define vreaches plain_vreaches
#endif

/* The sum of each of FRCN_LANES vectors, in any order. It may overwrite them. */
INLINE vec plain_vsums(vec *v) {
    UNROLLED
    for (int i = 0; i < FRCN_LANES - 1; i++) {
        const vec a = v[2 * i % FRCN_LANES];
        const vec b = v[(2 * i + 1) % FRCN_LANES];
        v[i] = valternate(a, b, 0) + valternate(a, b, 1);
    }
    return v[FRCN_LANES > 1 ? FRCN_LANES - 2 : 0];
}
#ifndef vsums
#define vsums plain_vsums
#endif

/* Transposes FRCN_LANES vectors. */
INLINE void plain_vtranspose(vec *v) {
    ROLLED
    for (int left = FRCN_LANES; left > 1; left /= 2) {
        vec next[FRCN_LANES];
        UNROLLED
        EACH_LANE {
            const int first = 2 * lane % FRCN_LANES;
            next[lane] = valternate(v[first], v[(first + 1) % FRCN_LANES], 2 * lane / FRCN_LANES);
        }
        UNROLLED
        EACH_LANE {
            v[lane] = next[lane];
        }
    }
}
#ifndef vtranspose
#define vtranspose plain_vtranspose
#endif

INLINE vec plain_vreversed(vec v) {
#if FRCN_LANES == 1
    return v;
#elif FRCN_LANES == 4
    return (vec){v[3], v[2], v[1], v[0]};
#elif FRCN_LANES == 8
    return (vec){v[7], v[6], v[5], v[4], v[3], v[2], v[1], v[0]};
#else
    return (vec){v[15], v[14], v[13], v[12], v[11], v[10], v[9], v[8],
                 v[7],  v[6],  v[5],  v[4],  v[3],  v[2],  v[1], v[0]};
#endif
}
#ifndef vreversed
#define vreversed plain_vreversed
#endif

/* The first `count` lanes, and zeros. `count` is 0 to FRCN_LANES. */
INLINE vec plain_vfirst(vec v, int count) {
    ivec numbers = {0};
    UNROLLED
    EACH_LANE {
        LANE(numbers, lane) = (uint32_t)lane;
    }
    return from_bits(bits_of(v) & -((numbers - (uint32_t)count) >> 31));
}
#ifndef vfirst
#define vfirst plain_vfirst
#endif

/* Narrow numbers to floats, FRCN_LANES at a time. They need only their own alignment. */

INLINE vec plain_vload_int16(const int16_t *from) {
    vec v = {0};
    EACH_LANE {
        LANE(v, lane) = from[lane];
    }
    return v;
}
#ifndef vload_int16
#define vload_int16 plain_vload_int16
#endif

INLINE vec plain_vload_int8(const int8_t *from) {
    int16_t wider[FRCN_LANES];
    EACH_LANE {
        wider[lane] = from[lane];
    }
    return vload_int16(wider);
}
#ifndef vload_int8
#define vload_int8 plain_vload_int8
#endif

/* Subnormal halves count, although they never pass through a subnormal float. */
INLINE vec plain_vload_fp16(const uint16_t *from) {
    ivec half = {0};
    EACH_LANE {
        LANE(half, lane) = from[lane];
    }
    const vec if_normal = from_bits(((half & 0x7fff) << 13) + (112 << 23));
    const vec size = vmin(if_normal, 2 * if_normal - 0x1p-14f);
    return from_bits(bits_of(size) | (half & 0x8000) << 16);
}
#ifndef vload_fp16
#define vload_fp16 plain_vload_fp16
#endif

#endif
