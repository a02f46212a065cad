/* The contract between the library and an instruction set.
 *
 * 1. Plain C defines every operation: NAME is plain_NAME, in one of the frcn_plain_*.h headers.
 * 2. The header of an instruction set, frcn_isa_SET.h, replaces an operation by defining NAME as a macro.
 *    It may replace any of them or none, and sees only what this file declares.
 * 3. A replacement gives the same bits as the definition, on all inputs that the definition allows, unless
 *    the comment there grants it an error. No operation needs to handle NaN, infinity or subnormals.
 * 4. The header checks for itself that the compiler may use its instructions. Otherwise it defines nothing,
 *    so that every kernel builds for every processor.
 * 5. It is right under any optimization, unsafe math included, and names no register that firmware may
 *    reserve.
 *
 * tests/programs/contract.c holds each header to this. FRCN_PLAIN_C turns all replacements off. */
#ifndef FRCN_ISA_H
#define FRCN_ISA_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#include "frcn_constants.h"

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "frcn packs small integers into words in little-endian order"
#endif

#ifdef __GNUC__
#if !defined(__clang__) && __GNUC__ < 8 /* it has no pragma for unrolling */
#pragma GCC diagnostic ignored "-Wunknown-pragmas"
#endif
#define INLINE static inline __attribute__((always_inline, unused))
#define NOT_INLINED __attribute__((noinline))
#define ROLLED _Pragma("GCC unroll 1")
#define PAIRED _Pragma("GCC unroll 2")
#ifdef __clang__
#define UNROLLED _Pragma("unroll")
/* A loop whose count is not constant at this level of optimization simply stays a loop. */
#pragma clang diagnostic ignored "-Wpass-failed"
#else
#define UNROLLED _Pragma("GCC unroll 32")
#endif
#define LOOSE __attribute__((aligned(4), may_alias))
#define RARELY(condition) __builtin_expect(condition, 0)
/* Hides where a pointer or an index came from, or the compiler would keep all that follows from it in
 * registers. */
#define OPAQUE(pointer) __asm__ volatile("" : "+r"(pointer))
#else
#define INLINE static inline
#define NOT_INLINED
#define ROLLED
#define PAIRED
#define UNROLLED
#define LOOSE
#define RARELY(condition) (condition)
#define OPAQUE(pointer) (void)0
#endif
#define OUTLINE static NOT_INLINED

#if defined(__clang__) || (defined(__GNUC__) && __GNUC__ >= 9)
#define CONVERTS_VECTORS 1 /* it has __builtin_convertvector */
#else
#define CONVERTS_VECTORS 0
#endif

/* The operators of C work on both types, lane by lane. Integer lanes wrap around. */
#if FRCN_LANES == 1
typedef float vec;
typedef uint32_t ivec;
#define LANE(v, lane) (v)
#else
typedef float vec __attribute__((vector_size(4 * FRCN_LANES)));
typedef uint32_t ivec __attribute__((vector_size(4 * FRCN_LANES)));
#define LANE(v, lane) (v)[lane]
#endif
#define EACH_LANE for (int lane = 0; lane < FRCN_LANES; lane++)

/* Memory needs only the alignment of a word, and scratch memory may change its type. */
typedef vec loose_vec LOOSE;
typedef ivec loose_ivec LOOSE;
typedef uint32_t loose_word LOOSE;
typedef float loose_float LOOSE;

INLINE vec vload(const void *from) {
    return *(const loose_vec *)from;
}

INLINE ivec iload(const void *from) {
    return *(const loose_ivec *)from;
}

INLINE uint32_t word_at(const void *from) {
    return *(const loose_word *)from;
}

INLINE float float_at(const void *from) {
    return *(const loose_float *)from;
}

INLINE void store_word(void *to, uint32_t word) {
    *(loose_word *)to = word;
}

INLINE void vstore(void *to, vec v) {
    *(loose_vec *)to = v;
}

INLINE void istore(void *to, ivec v) {
    *(loose_ivec *)to = v;
}

INLINE vec vsplat(float x) {
    return x - (vec){0};
}

INLINE ivec isplat(uint32_t x) {
    return x + (ivec){0};
}

INLINE vec vbroadcast(const float *from) {
    return vsplat(float_at(from));
}

typedef union {
    vec real;
    ivec bits;
} either_vec;

INLINE ivec bits_of(vec v) {
    return (either_vec){.real = v}.bits;
}

INLINE vec from_bits(ivec bits) {
    return (either_vec){.bits = bits}.real;
}

#endif
