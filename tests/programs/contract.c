/* Holds every operation of an instruction set to its definition in plain C. Prints those that differ. */
#include <stdio.h>

#include "frcn_simd.h"

#define ROUNDS 300

static uint32_t seed = 1;

static uint32_t random_word(void) {
    seed = seed * 1664525 + 1013904223;
    return seed ^ seed >> 15;
}

/* Each field of `bits` bits is at most `most` in size, and often just that. */
static ivec random_fields(int bits, int most) {
    ivec v = {0};
    EACH_LANE {
        for (int shift = 0; shift < 32; shift += bits) {
            const uint32_t size = random_word() % 4 ? random_word() % (uint32_t)(most + 1) : (uint32_t)most;
            LANE(v, lane) |= ((random_word() % 2 ? size : -size) & ((1u << bits) - 1)) << shift;
        }
    }
    return v;
}

static ivec random_words(void) {
    ivec v = {0};
    EACH_LANE {
        LANE(v, lane) = random_word();
    }
    return v;
}

/* Of either sign, and from 2^-8 to 2^8 in size. */
static vec random_floats(void) {
    return from_bits((random_words() & 0x87ffffff) + 0x3b800000);
}

static void same(const char *name, ivec found, ivec expected) {
    if (memcmp(&found, &expected, sizeof found)) {
        puts(name);
    }
}

static void near(const char *name, vec found, vec expected, vec allowed) {
    EACH_LANE {
        if (!(fabsf(LANE(found, lane) - LANE(expected, lane)) <= fabsf(LANE(allowed, lane)))) {
            puts(name);
        }
    }
}

#define SAME_INTEGERS(name, ...) same(#name, name(__VA_ARGS__), plain_##name(__VA_ARGS__))
#define SAME_WORD(name, ...)                                                                                 \
    same(#name, isplat((uint32_t)name(__VA_ARGS__)), isplat((uint32_t)plain_##name(__VA_ARGS__)))
#define NEAR(allowed, name, ...) near(#name, name(__VA_ARGS__), plain_##name(__VA_ARGS__), allowed)
#define SAME_FLOATS(name, ...) near(#name, name(__VA_ARGS__), plain_##name(__VA_ARGS__), vsplat(0))

static void check_three_products(void) {
    const vec a[] = {plain_vabs(random_floats()), plain_vabs(random_floats()), plain_vabs(random_floats())};
    const float factors[] = {LANE(a[1], 0), LANE(a[2], 0), 0.75f};
    const float *from[] = {factors, factors};
    const vec expected = plain_vfma_by_three(a, &from[0], a[0]);
    near("vfma_by_three", vfma_by_three(a, &from[1], a[0]), expected, 4e-7f * expected);
    if (from[0] != from[1]) {
        puts("vfma_by_three");
    }
}

static void check_arithmetic(void) {
    const vec a = random_floats();
    const vec b = random_floats();
    const vec c = random_floats();
    const vec positive = plain_vabs(b);
    const ivec words = random_words();
    NEAR(2e-7f * (plain_vabs(a * b) + plain_vabs(c)), vfma, a, b, c);
    NEAR(2e-7f * (plain_vabs(a * LANE(b, 0)) + plain_vabs(c)), vfma_by, a, LANE(b, 0), c);
    NEAR(2e-7f * (plain_vabs(a * b) + fabsf(LANE(c, 0))), vfma_plus, a, b, LANE(c, 0));
    NEAR(2e-7f * (plain_vabs(a * b) + plain_vabs(c)), vfms, a, b, c);
    SAME_FLOATS(vtimes, a, LANE(b, 0));
    SAME_FLOATS(vmax, a, b);
    SAME_FLOATS(vmin, a, b);
    SAME_WORD(vreaches, a, LANE(b, 0));
    SAME_WORD(vreaches, a, plain_vlargest(a));
    SAME_FLOATS(vabs, a);
    SAME_FLOATS(vabs_up_to, a, 1.5f);
    SAME_FLOATS(vnearest, a);
    SAME_FLOATS(vnearest, plain_vnearest(a) + 0.5f);
    SAME_FLOATS(vsqrt, positive);
    NEAR(2e-5f * a / b, vdivide, a, positive, 0);
    NEAR(5e-7f * a / b, vdivide, a, positive, 1);
    NEAR(4e-4f / positive, vrough_inverse, positive);
    NEAR(5e-7f * plain_vover_root(3, positive), vover_root, 3, positive);
    SAME_FLOATS(vfloat, words);
    SAME_INTEGERS(ifraction, a);
}

static void check_lanes(void) {
    vec found[FRCN_LANES];
    vec expected[FRCN_LANES];
    EACH_LANE {
        found[lane] = expected[lane] = plain_vnearest(random_floats()); /* so that no order of sums matters */
    }
    const vec table[2] = {random_floats(), random_floats()};
    const ivec index = random_words();
    SAME_FLOATS(vlookup, table, index);
    SAME_FLOATS(valternate, table[0], table[1], 0);
    SAME_FLOATS(valternate, table[0], table[1], 1);
    SAME_FLOATS(vreversed, table[0]);
    SAME_FLOATS(vfirst, table[0], (int)(LANE(index, 0) % (FRCN_LANES + 1)));
    near("vsum", vsplat(vsum(found[0])), vsplat(plain_vsum(found[0])), vsplat(0));
    near("vlargest", vsplat(vlargest(table[0])), vsplat(plain_vlargest(table[0])), vsplat(0));
    vtranspose(found);
    plain_vtranspose(expected);
    EACH_LANE {
        near("vtranspose", found[lane], expected[lane], vsplat(0));
    }
    near("vsums", vsums(found), plain_vsums(expected), vsplat(0));
}

static void check_memory(void) {
    static const float constants[] = {2, 3, 5, 7, 11, 13, 17, 19};
    int8_t bytes[2 * FRCN_LANES + 1];
    int16_t shorts[FRCN_LANES + 1];
    uint16_t halves[FRCN_LANES + 1];
    uint32_t words[FRCN_LANES];
    for (size_t i = 0; i < sizeof bytes; i++) {
        bytes[i] = (int8_t)random_word();
        shorts[i / 2] = (int16_t)random_word();
        halves[i / 2] = (uint16_t)(random_word() & 0xbfff);
    }
    const ivec index = random_words();
    istore(words, random_words());
    SAME_FLOATS(vload_int8, bytes + 1);
    SAME_FLOATS(vload_int16, shorts + 1);
    SAME_FLOATS(vload_fp16, halves + 1);
    SAME_FLOATS(vgather, constants, index % 8);
    SAME_INTEGERS(iload_widened, bytes + 1);
    SAME_INTEGERS(ibroadcast, words);
    ivec shuffled = {0};
    EACH_LANE {
        LANE(shuffled, lane) = (3 * (uint32_t)lane + LANE(index, 0)) % FRCN_LANES;
    }
    uint32_t expected[FRCN_LANES];
    iscatter(words, shuffled, index);
    plain_iscatter(expected, shuffled, index);
    same("iscatter", iload(words), iload(expected));
}

static void check_products(void) {
    const ivec sum = random_words();
    const ivec x16 = random_fields(16, 32767);
    const ivec w16 = random_fields(16, 32767);
    const ivec x8 = random_fields(8, 127);
    const ivec w8 = random_fields(8, 127);
    const ivec small = random_fields(8, 63);
    const ivec signs = random_fields(8, 1);
    const ivec unsigned8 = x8 ^ 0x80808080;
    const ivec low = sum & 0xffff00ff;
    const uint32_t weights = LANE(w8, 0);
    SAME_INTEGERS(pair16, sum, x16);
    SAME_INTEGERS(quad8, sum, x16, w16, x8);
    SAME_INTEGERS(quad8_unsigned, low, x16 & 0xff, w16 & 0xff, low ^ 0x55);
    SAME_INTEGERS(signed8, unsigned8, signs);
    same("dot16", total16(dot16(dot16(zero16(), x16, w16), w16, w16)),
         plain_dot16(plain_dot16(isplat(0), x16, w16), w16, w16));
    SAME_WORD(dot16_across, LANE(sum, 0), x16, w16);
    same("dot8", dot8(sum, x8, weights8(&weights)), plain_dot8(sum, x8, plain_weights8(&weights)));
    SAME_INTEGERS(dot8_unsigned, sum, unsigned8, w8);
    SAME_INTEGERS(dot8_acc16, sum, unsigned8, small);
}

static void check_block_of_products(void) {
    uint32_t words[6 * FRCN_LANES];
    for (int i = 0; i < 6; i++) {
        istore(words + i * FRCN_LANES, random_fields(16, 32767));
    }
    uint32_t found[3][2] = {{1, 2}, {3, 4}, {5, words[0]}};
    uint32_t expected[3][2] = {{1, 2}, {3, 4}, {5, words[0]}};
    const uint32_t *x[] = {words, words};
    const uint32_t *w[] = {words + 3 * FRCN_LANES, words + 3 * FRCN_LANES};
    dot16_3x2(found, &x[0], 2 * FRCN_LANES, &w[0]);
    plain_dot16_3x2(expected, &x[1], 2 * FRCN_LANES, &w[1]);
    if (x[0] != x[1] || w[0] != w[1] || memcmp(found, expected, sizeof found)) {
        puts("dot16_3x2");
    }
}

static void check_taps(int taps) {
    uint32_t words[18 * FRCN_LANES];
    for (int i = 0; i < 18; i++) {
        istore(words + i * FRCN_LANES, random_fields(16, 32767));
    }
    uint32_t found[3][2];
    uint32_t expected[3][2];
    dot16_3x2_taps(found, words, 2 * FRCN_LANES, 2, 3 * FRCN_LANES, words, taps);
    plain_dot16_3x2_taps(expected, words, 2 * FRCN_LANES, 2, 3 * FRCN_LANES, words, taps);
    if (memcmp(found, expected, sizeof found)) {
        puts("dot16_3x2_taps");
    }
}

static void check_fixed_point(void) {
#if FRCN_LANES == 1
    const int32_t a = (int32_t)random_word() >> random_word() % 20;
    const int32_t b = (int32_t)random_word();
    const int32_t c = (int32_t)random_word();
    uint32_t words[6];
    for (int i = 0; i < 6; i++) {
        words[i] = random_fields(16, 32767);
    }
    SAME_WORD(scale_high, a, b, c);
    SAME_WORD(product_high, a, b);
    SAME_WORD(scale_by_half, a, b, c);
    same("add_square", add_square((uint64_t)c * 99999, b) == plain_add_square((uint64_t)c * 99999, b), 1);
    SAME_WORD(saturated, a, 13, 9);
    SAME_WORD(leading_zeros, (uint32_t)a | 1);
    SAME_WORD(first_dot16, words[0], words[1]);
    for (int count = 1; count <= 5; count++) {
        uint32_t read[5];
        const uint32_t *from = words;
        next_words(read, &from, count);
        same("next_words", from == words + count && !memcmp(read, words, 4 * (size_t)count), 1);
    }
#endif
}

int main(void) {
    for (int round = 0; round < ROUNDS; round++) {
        check_arithmetic();
        check_three_products();
        check_lanes();
        check_memory();
        check_products();
        check_block_of_products();
        check_taps(1 + round % 3);
        check_fixed_point();
    }
    puts("checked");
    return 0;
}
