/* WebAssembly with its 128-bit SIMD. See frcn_isa.h. */
#if defined(__wasm_simd128__) && !defined(FRCN_ISA_WASM_H)
#define FRCN_ISA_WASM_H

#include <wasm_simd128.h>

/* The "pseudo" forms are one instruction on x86, where those that propagate NaN are eight. */
#define vmax(a, b) (vec) wasm_f32x4_pmax((v128_t)(a), (v128_t)(b))
#define vmin(a, b) (vec) wasm_f32x4_pmin((v128_t)(a), (v128_t)(b))
#define vnearest(v) (vec) wasm_f32x4_nearest((v128_t)(v))
#define vsqrt(v) (vec) wasm_f32x4_sqrt((v128_t)(v))

#define valternate wasm_alternate
INLINE vec wasm_alternate(vec a, vec b, int phase) {
    return phase ? __builtin_shufflevector(a, b, 1, 3, 5, 7) : __builtin_shufflevector(a, b, 0, 2, 4, 6);
}

#define vload_int16(from) (vec) wasm_f32x4_convert_i32x4(wasm_i32x4_load16x4(from))
#define iload_widened(from) (ivec) wasm_i16x8_load8x8(from)

#define vload_int8 wasm_load_int8
INLINE vec wasm_load_int8(const int8_t *from) {
    const v128_t halves = wasm_i16x8_extend_low_i8x16(wasm_v128_load32_zero(from));
    return (vec)wasm_f32x4_convert_i32x4(wasm_i32x4_extend_low_i16x8(halves));
}

#define dot16 wasm_dot16
INLINE ivec wasm_dot16(ivec sum, ivec x, ivec w) {
    return sum + (ivec)wasm_i32x4_dot_i16x8((v128_t)x, (v128_t)w);
}

#endif
