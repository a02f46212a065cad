/* Armv8.1-M with Helium, floats included. See frcn_isa.h.
 *
 * The instructions are written out, because GCC 12 takes a second to read arm_mve.h, and copies registers
 * around its intrinsics. */
#if defined(__ARM_FEATURE_MVE) && (__ARM_FEATURE_MVE & 2) && !defined(FRCN_ISA_HELIUM_H)
#define FRCN_ISA_HELIUM_H

#define PIN(value) __asm__("" : "+w"(value))
#define SETTLE(sum) __asm__ volatile("" : "+w"(sum) : : "memory")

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

#define vfma_by_three helium_fma_by_three
INLINE vec helium_fma_by_three(const vec a[3], const float **factors, vec c) {
    const float *from = *factors;
    __asm__("ldm %1!, {r4, r5, r6}\n\t"
            "vfma.f32 %q0, %q2, r4\n\t"
            "vfma.f32 %q0, %q3, r5\n\t"
            "vfma.f32 %q0, %q4, r6"
            : "+&w"(c), "+r"(from)
            : "w"(a[0]), "w"(a[1]), "w"(a[2])
            : "r4", "r5", "r6", "memory");
    *factors = from;
    return c;
}

#define vfms helium_fms
INLINE vec helium_fms(vec a, vec b, vec c) {
    __asm__("vfms.f32 %q0, %q1, %q2" : "+w"(c) : "w"(a), "w"(b));
    return c;
}

#define vtimes helium_times
INLINE vec helium_times(vec a, float b) {
    __asm__("vmul.f32 %q0, %q1, %2" : "=w"(a) : "w"(a), "r"(b));
    return a;
}

#define vfma_plus helium_fma_plus
INLINE vec helium_fma_plus(vec a, vec b, float c) {
    __asm__("vfmas.f32 %q0, %q1, %2" : "+w"(a) : "w"(b), "r"(c));
    return a;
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
    const vec half = vtimes(v, -0.5f);
    UNROLLED
    for (int step = 0; step < 3; step++) {
        guess *= vfma_plus(guess * half, guess, 1.5f);
    }
    return vtimes(guess, scale);
}

#define vdivide helium_divide
INLINE vec helium_divide(vec a, vec b, int fine) {
    vec guess = from_bits(0x7ef311c7 - bits_of(b));
    UNROLLED
    for (int step = 0; step < 2 + fine; step++) {
        guess *= vfma_plus(-b, guess, 2);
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

#define vlargest helium_largest
INLINE float helium_largest(vec v) {
    float largest = LANE(v, 0);
    __asm__("vmaxnmv.f32 %0, %q1" : "+r"(largest) : "w"(v));
    return largest;
}

/* Nothing moves lanes between vectors, so they go through core registers, or through memory. */
#define valternate helium_alternate
INLINE vec helium_alternate(vec a, vec b, int phase) {
    uint32_t lanes[4];
    if (phase) {
        __asm__("vmov %0, %1, %q2[3], %q2[1]" : "=r"(lanes[0]), "=r"(lanes[1]) : "w"(a));
        __asm__("vmov %0, %1, %q2[3], %q2[1]" : "=r"(lanes[2]), "=r"(lanes[3]) : "w"(b));
    } else {
        __asm__("vmov %0, %1, %q2[2], %q2[0]" : "=r"(lanes[0]), "=r"(lanes[1]) : "w"(a));
        __asm__("vmov %0, %1, %q2[2], %q2[0]" : "=r"(lanes[2]), "=r"(lanes[3]) : "w"(b));
    }
    __asm__("vmov %e0, %1, %2\n\tvmov %f0, %3, %4"
            : "=w"(a)
            : "r"(lanes[0]), "r"(lanes[1]), "r"(lanes[2]), "r"(lanes[3]));
    return a;
}

#define vreversed helium_reversed
INLINE vec helium_reversed(vec v) {
    vec pairs;
    __asm__("vrev64.32 %q0, %q1" : "=&w"(pairs) : "w"(v));
    __asm__("vmov.f64 %e0, %f1\n\tvmov.f64 %f0, %e1" : "=&w"(v) : "w"(pairs));
    return v;
}

INLINE vec helium_column(const vec *rows, int column) {
    const ivec starts = {0, 4, 8, 12};
    vec found;
    __asm__("vldrw.u32 %q0, [%1, %q2, uxtw #2]"
            : "=&w"(found)
            : "r"((const float *)rows + column), "w"(starts), "m"(*(const vec(*)[4])rows));
    return found;
}

#define vsums helium_sums
INLINE vec helium_sums(vec *v) {
    return helium_column(v, 0) + helium_column(v, 1) + helium_column(v, 2) + helium_column(v, 3);
}

#define vtranspose helium_transpose
INLINE void helium_transpose(vec *v) {
    const vec rows[] = {v[0], v[1], v[2], v[3]};
    UNROLLED
    EACH_LANE {
        v[lane] = helium_column(rows, lane);
    }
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
    __asm__("vmlava.s16 %0, %q1, %q2" : "+Te"(sum) : "w"(x), "w"(w));
    return sum;
}

/* clang-format off */
/* One step of dot16_3x2. `multiply` either adds to the sums or starts them. */
#define HELIUM_STEP(multiply)           \
    "vldrw.u32 q1, [r3, %[next]]\n\t"   \
    "vldrw.u32 q2, [r1], #16\n\t"       \
    multiply " %1, q1, q2\n\t"          \
    "vldrw.u32 q0, [r3], #16\n\t"       \
    multiply " %0, q0, q2\n\t"          \
    "vldrw.u32 q3, [r1], #16\n\t"       \
    multiply " %2, q0, q3\n\t"          \
    "vldrw.u32 q2, [r1], #16\n\t"       \
    multiply " %3, q1, q3\n\t"          \
    multiply " %4, q0, q2\n\t"          \
    multiply " %5, q1, q2\n\t"

#define HELIUM_TAPS                     \
    HELIUM_STEP("vmlav.s16")            \
    ".rept %c[steps] - 1\n\t"           \
    HELIUM_STEP("vmlava.s16")           \
    ".endr\n\t"                         \
    "wls lr, %[later], 2f\n"            \
    "1:\n\t"                            \
    "add r3, %[skipped]\n\t"            \
    ".rept %c[steps]\n\t"               \
    HELIUM_STEP("vmlava.s16")           \
    ".endr\n\t"                         \
    "le lr, 1b\n"                       \
    "2:"
/* clang-format on */

/* Sums must be in even registers, which GCC does not manage to arrange. Names take an optimizer. */
#ifdef __OPTIMIZE__
#define dot16_3x2_taps(sum, x, apart, units, gap, w, taps)                                                   \
    do {                                                                                                     \
        const int skipped_ = 4 * (gap);                                                                      \
        const int later_ = (taps) - 1;                                                                       \
        register const uint32_t *weights_ __asm__("r1") = (w);                                               \
        register const uint32_t *bins_ __asm__("r3") = (x);                                                  \
        register uint32_t a_ __asm__("r0");                                                                  \
        register uint32_t b_ __asm__("r2");                                                                  \
        register uint32_t c_ __asm__("r4");                                                                  \
        register uint32_t d_ __asm__("r6");                                                                  \
        register uint32_t e_ __asm__("r8");                                                                  \
        register uint32_t f_ __asm__("r10");                                                                 \
        __asm__(HELIUM_TAPS                                                                                  \
                : "=&r"(a_), "=&r"(b_), "=&r"(c_), "=&r"(d_), "=&r"(e_), "=&r"(f_), "+&r"(weights_),         \
                  "+&r"(bins_)                                                                               \
                : [next] "n"(4 * (apart)), [steps] "n"(units), [skipped] "r"(skipped_), [later] "r"(later_)  \
                : "lr", "q0", "q1", "q2", "q3", "memory");                                                   \
        (sum)[0][0] = a_;                                                                                    \
        (sum)[0][1] = b_;                                                                                    \
        (sum)[1][0] = c_;                                                                                    \
        (sum)[1][1] = d_;                                                                                    \
        (sum)[2][0] = e_;                                                                                    \
        (sum)[2][1] = f_;                                                                                    \
    } while (0)
#endif

#define iscatter helium_scatter
INLINE void helium_scatter(uint32_t *to, ivec index, ivec v) {
    __asm__ volatile("vstrw.32 %q2, [%0, %q1, uxtw #2]" : : "r"(to), "w"(index), "w"(v) : "memory");
}

#endif
