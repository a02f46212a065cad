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

#define dot16 helium_dot16
INLINE ivec helium_dot16(ivec sum, ivec x, ivec w) {
    ivec low;
    ivec high;
    __asm__("vmullb.s16 %q0, %q1, %q2" : "=w"(low) : "w"(x), "w"(w));
    __asm__("vmullt.s16 %q0, %q1, %q2" : "=w"(high) : "w"(x), "w"(w));
    return sum + low + high;
}

#endif
