/* Armv8.1-M with Helium, floats included. See frcn_isa.h.
 *
 * The instructions are written out, because GCC 12 takes a second to read arm_mve.h, and copies registers
 * around its intrinsics. */
#if defined(__ARM_FEATURE_MVE) && (__ARM_FEATURE_MVE & 2) && !defined(FRCN_ISA_HELIUM_H)
#define FRCN_ISA_HELIUM_H

#define PIN(value) __asm__("" : "+w"(value))

#define vfma helium_fma
INLINE vec helium_fma(vec a, vec b, vec c) {
    __asm__("vfma.f32 %q0, %q1, %q2" : "+w"(c) : "w"(a), "w"(b));
    return c;
}

#define vfma_by helium_fma_by
INLINE vec helium_fma_by(vec a, float b, vec c) {
    __asm__("vfma.f32 %q0, %q1, %2" : "+w"(c) : "w"(a), "r"(b));
    return c;
}

#define vmax helium_max
INLINE vec helium_max(vec a, vec b) {
    __asm__("vmaxnm.f32 %q0, %q1, %q2" : "=w"(a) : "w"(a), "w"(b));
    return a;
}

#define vmin helium_min
INLINE vec helium_min(vec a, vec b) {
    __asm__("vminnm.f32 %q0, %q1, %q2" : "=w"(a) : "w"(a), "w"(b));
    return a;
}

/* Helium has neither a root nor a division. Each guess comes from the bits, and Newton's steps refine it. */
#define vover_root helium_over_root
INLINE vec helium_over_root(float scale, vec v) {
    vec guess = from_bits(0x5f375a86 - (bits_of(v) >> 1));
    const vec half = v * -0.5f;
    UNROLLED
    for (int step = 0; step < 3; step++) {
        vec factor = guess * half;
        __asm__("vfmas.f32 %q0, %q1, %2" : "+w"(factor) : "w"(guess), "r"(1.5f));
        guess *= factor;
    }
    return guess * scale;
}

#define vdivide helium_divide
INLINE vec helium_divide(vec a, vec b, int fine) {
    vec guess = from_bits(0x7ef311c7 - bits_of(b));
    UNROLLED
    for (int step = 0; step < 2 + fine; step++) {
        vec factor = -b;
        __asm__("vfmas.f32 %q0, %q1, %2" : "+w"(factor) : "w"(guess), "r"(2.0f));
        guess *= factor;
    }
    return a * guess;
}

#define vnearest helium_nearest
INLINE vec helium_nearest(vec v) {
    __asm__("vrintn.f32 %q0, %q1" : "=w"(v) : "w"(v));
    return v;
}

#define vfloat helium_float
INLINE vec helium_float(ivec v) {
    vec real;
    __asm__("vcvt.f32.s32 %q0, %q1" : "=w"(real) : "w"(v));
    return real;
}

#define ifraction helium_fraction
INLINE ivec helium_fraction(vec v) {
    ivec fixed;
    __asm__("vcvt.u32.f32 %q0, %q1, #32" : "=w"(fixed) : "w"(v));
    return fixed;
}

/* Only for constant tables, since the compiler is not told what it reads. */
#define vgather helium_gather
INLINE vec helium_gather(const float *table, ivec index) {
    vec found;
    __asm__("vldrw.u32 %q0, [%1, %q2, uxtw #2]" : "=&w"(found) : "r"(table), "w"(index));
    return found;
}

#define vload_int16 helium_load_int16
INLINE vec helium_load_int16(const int16_t *from) {
    ivec wide;
    __asm__("vldrh.s32 %q0, [%1]" : "=w"(wide) : "l"(from), "m"(*(const int16_t(*)[4])from));
    return vfloat(wide);
}

#define vload_int8 helium_load_int8
INLINE vec helium_load_int8(const int8_t *from) {
    ivec wide;
    __asm__("vldrb.s32 %q0, [%1]" : "=w"(wide) : "l"(from), "m"(*(const int8_t(*)[4])from));
    return vfloat(wide);
}

#define iload_widened helium_load_widened
INLINE ivec helium_load_widened(const int8_t *from) {
    ivec wide;
    __asm__("vldrb.s16 %q0, [%1]" : "=w"(wide) : "l"(from), "m"(*(const int8_t(*)[8])from));
    return wide;
}

#define pair16 helium_pair16
INLINE ivec helium_pair16(ivec low, ivec high) {
    __asm__("vsli.32 %q0, %q1, #16" : "+w"(low) : "w"(high));
    return low;
}

#define dot16_across helium_dot16_across
INLINE uint32_t helium_dot16_across(uint32_t sum, ivec x, ivec w) {
    if (__builtin_constant_p(sum) && sum == 0) {
        __asm__("vmlav.s16 %0, %q1, %q2" : "=Te"(sum) : "w"(x), "w"(w));
    } else {
        __asm__("vmlava.s16 %0, %q1, %q2" : "+Te"(sum) : "w"(x), "w"(w));
    }
    return sum;
}

#define iscatter helium_scatter
INLINE void helium_scatter(uint32_t *to, ivec index, ivec v) {
    __asm__ volatile("vstrw.32 %q2, [%0, %q1, uxtw #2]" : : "r"(to), "w"(index), "w"(v) : "memory");
}

#endif
