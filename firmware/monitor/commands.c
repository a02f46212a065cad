#include "commands.h"

#include <string.h>

#include "build_facts.h"
#include "frcn.h"
#include "port.h"

#ifdef __clang__
#define COMPILER "clang " __clang_version__
#else
#define COMPILER "gcc " __VERSION__
#endif

enum { PROTOCOL = 1, MOST_WORDS = 32, MOST_SAMPLES = 64, WARM_UP_RUNS = 2, MOST_RUNS = BUILD_MOST_RUNS };

static frcn_state state;
static float frame[FRCN_BINS], logits[FRCN_BINS];
static uint32_t durations[MOST_RUNS];
static int streaming, gate_passed;

/* A command returns NULL, or the name of an error and what to do about it. */
typedef const char *command(char *arguments, line *reply);

static char *next_word(char **rest) {
    while (**rest == ' ') ++*rest;
    char *word = *rest;
    while (**rest && **rest != ' ') ++*rest;
    if (**rest) *(*rest)++ = 0;
    return word;
}

int parse_hex(const char *text, int count, uint32_t *value) {
    for (*value = 0; count--; text++) {
        const int digit = *text >= '0' && *text <= '9', letter = (*text | 32) >= 'a' && (*text | 32) <= 'f';
        if (!digit && !letter) return 0;
        *value = *value << 4 | (uint32_t)(digit ? *text - '0' : (*text | 32) - 'a' + 10);
    }
    return 1;
}

static int next_number(char **rest, uint32_t largest, uint32_t *value) {
    const char *word = next_word(rest);
    if (!*word) return 0;
    for (*value = 0; *word; word++)
        if (*word < '0' || *word > '9' || (*value = *value * 10 + (uint32_t)(*word - '0')) > largest) return 0;
    return 1;
}

static void add_whole(line *reply, const char *key, uint32_t value) { line_add(reply, key), line_add_whole(reply, value); }
static void add_decimal(line *reply, const char *key, float value) { line_add(reply, key), line_add_decimal(reply, value, 8); }

static const char *identify(char *arguments, line *reply) {
    (void)arguments;
    add_whole(reply, " protocol=", PROTOCOL);
    line_add(reply, " image="), line_add_hex(reply, port_image_crc());
    line_add(reply, " model=" FRCN_MODEL_HASH " width=" FRCN_WIDTH " arith=" FRCN_ARITH " policy=" FRCN_POLICY);
    line_add(reply, " timer="), line_add(reply, port_timer());
    add_whole(reply, " tick_hz=", port_tick_hz()), add_whole(reply, " most_runs=", MOST_RUNS);
    line_add(reply, " board="), line_add_quoted(reply, BUILD_BOARD);
    line_add(reply, " kernel="), line_add_quoted(reply, FRCN_KERNEL);
    line_add(reply, " compiler="), line_add_quoted(reply, COMPILER);
    line_add(reply, " flags="), line_add_quoted(reply, BUILD_FLAGS);
    return NULL;
}

static const char *gate(char *arguments, line *reply) {
    frcn_report report;
    (void)arguments;
    streaming = 0, gate_passed = frcn_self_test(&state, &report);
    add_decimal(reply, " logit_error=", report.logit_error), add_decimal(reply, " feature_error=", report.feature_error);
    add_decimal(reply, " cents_error=", report.cents_error), add_whole(reply, " wrong_bins=", report.wrong_bins);
    add_whole(reply, " damaged_weights=", report.damaged_weights);
    return gate_passed ? NULL : "mismatch";
}

static const char *put(char *arguments, line *reply) {
    uint32_t bin, bits;
    (void)reply;
    if (!next_number(&arguments, FRCN_BINS - 1, &bin)) return "usage put FIRST_BIN HEX";
    for (const char *digits = next_word(&arguments); *digits; digits += 8) {
        /* Magnitudes only: not negative, and small enough to square. */
        if (bin == FRCN_BINS || !parse_hex(digits, 8, &bits) || bits > 0x53800000) return "usage put FIRST_BIN HEX";
        memcpy(&frame[bin++], &bits, sizeof bits);
    }
    return NULL;
}

static const char *run_frame(char *arguments, line *reply) {
    int peak = 0;
    (void)arguments;
    add_decimal(reply, " voicing=", frcn_logits(&state, frame, logits));
    for (int bin = 1; bin < FRCN_BINS; bin++) peak = logits[bin] > logits[peak] ? bin : peak;
    add_whole(reply, " bin=", (uint32_t)peak);
    return NULL;
}

static const char *get(char *arguments, line *reply) {
    uint32_t first, count, bits;
    if (!next_number(&arguments, FRCN_BINS, &first) || !next_number(&arguments, MOST_WORDS, &count) || first + count > FRCN_BINS)
        return "usage get FIRST_BIN COUNT";
    line_add(reply, " logits=");
    while (count--) memcpy(&bits, &logits[first++], sizeof bits), line_add_hex(reply, bits);
    return NULL;
}

static void add_pitches(line *reply, const frcn_pitch *pitches, size_t count) {
    line_add(reply, " pitches=");
    for (size_t i = 0; i < count; i++) {
        line_add(reply, i ? ";" : ""), line_add_decimal(reply, pitches[i].frequency, 4);
        line_add(reply, ","), line_add_decimal(reply, pitches[i].confidence, 3);
    }
}

static const char *audio(char *arguments, line *reply) {
    int16_t samples[MOST_SAMPLES];
    frcn_pitch pitches[FRCN_MAX_PITCHES(MOST_SAMPLES)];
    size_t count = 0;
    for (const char *digits = next_word(&arguments); *digits; digits += 4) {
        uint32_t bits;
        if (count == MOST_SAMPLES || !parse_hex(digits, 4, &bits)) return "usage audio HEX";
        samples[count++] = (int16_t)bits;
    }
    if (!streaming) frcn_init(&state, NULL), streaming = 1;
    add_pitches(reply, pitches, frcn_push_int16(&state, samples, count, pitches));
    return NULL;
}

static const char *flush(char *arguments, line *reply) {
    frcn_pitch pitches[FRCN_FLUSH_PITCHES];
    (void)arguments;
    add_pitches(reply, pitches, streaming ? frcn_flush(&state, pitches) : 0);
    return NULL;
}

static void sort_durations(uint32_t count) {
    for (uint32_t gap = count / 2; gap; gap /= 2)
        for (uint32_t i = gap; i < count; i++)
            for (uint32_t j = i; j >= gap && durations[j - gap] > durations[j]; j -= gap) {
                const uint32_t later = durations[j];
                durations[j] = durations[j - gap], durations[j - gap] = later;
            }
}

static const char *time_stage(char *arguments, line *reply) {
    static float window[FRCN_WINDOW];
    const char *stage = next_word(&arguments);
    const int frontend = !strcmp(stage, "frontend"), network = !strcmp(stage, "network"), whole = !strcmp(stage, "whole");
    uint32_t runs;
    if (!(frontend || network || whole) || !next_number(&arguments, MOST_RUNS, &runs) || !runs)
        return "usage time frontend|network|whole RUNS";
    if (!gate_passed) return "ungated the gate has to pass first";
    /* A sawtooth of 200 Hz, which repeats within a hop. */
    for (int i = 0; i < FRCN_WINDOW; i++) window[i] = (float)(i % 80 - 40) / 200;
    streaming = 0, frcn_init(&state, NULL), frcn_features(&state, window, frame);
    frcn_pitch pitches[FRCN_MAX_PITCHES(FRCN_HOP)];
    while (whole && !frcn_push(&state, window, FRCN_HOP, pitches)) continue;
    for (int run = -WARM_UP_RUNS; run < (int)runs; run++) {
        const uint32_t start = port_ticks();
        if (frontend) frcn_features(&state, window, frame);
        if (network) frcn_logits(&state, frame, logits);
        if (whole) frcn_push(&state, window, FRCN_HOP, pitches);
        durations[run < 0 ? 0 : run] = port_ticks() - start;
    }
    sort_durations(runs);
    add_whole(reply, " median=", durations[runs / 2]), add_whole(reply, " p99=", durations[(99 * runs - 1) / 100]);
    add_whole(reply, " worst=", durations[runs - 1]), add_whole(reply, " tick_hz=", port_tick_hz());
    return NULL;
}

static const char *stack(char *arguments, line *reply) {
    (void)arguments;
    add_whole(reply, " bytes=", port_stack_used());
    return NULL;
}

static command help;

static const struct { const char *name; command *run; } commands[] = {
    {"help", help}, {"identify", identify}, {"gate", gate},   {"put", put},         {"frame", run_frame},
    {"get", get},   {"audio", audio},       {"flush", flush}, {"time", time_stage}, {"stack", stack},
};
enum { COMMANDS = sizeof commands / sizeof *commands };

static const char *help(char *arguments, line *reply) {
    (void)arguments;
    line_add(reply, " commands=");
    for (int i = 0; i < COMMANDS; i++) line_add(reply, commands[i].name), line_add(reply, ",");
    line_add(reply, "quit");
    return NULL;
}

command_status run_command(char *request, line *reply) {
    static line results;
    const char *name = next_word(&request);
    const int quit = !strcmp(name, "quit");
    const char *error = quit ? NULL : "unknown try help";
    results.length = 0, results.text[0] = 0;
    for (int i = 0; i < COMMANDS; i++)
        if (!strcmp(name, commands[i].name)) error = commands[i].run(request, &results);
    line_add(reply, error ? "error " : "ok"), line_add(reply, error ? error : ""), line_add(reply, results.text);
    return quit ? COMMAND_QUIT : error ? COMMAND_FAILED : COMMAND_OK;
}
