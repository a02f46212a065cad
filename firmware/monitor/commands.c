#include "commands.h"

#include <string.h>

#include "build_facts.h"
#include "frcn.h"
#include "port.h"
#include "timing.h"

#ifdef __clang__
#define COMPILER "clang " __clang_version__
#else
#define COMPILER "gcc " __VERSION__
#endif

enum {
    PROTOCOL = 1,
    MOST_WORDS = 32,
    MOST_SAMPLES = 64,
    MOST_RUNS = BUILD_MOST_RUNS,
    LARGEST_RATE = 1000000
};
#define LARGEST_MAGNITUDE                                                                                    \
    0x53800000 /* 2^40 as bits: small enough to square. A negative float has larger bits. */

static frcn_state state;
static float frame[FRCN_BINS], logits[FRCN_BINS];
static int streaming, gate_passed;

/* A command returns NULL, or the name of an error and what to do about it. */
typedef const char *command(char *arguments, line *reply);

static char *skip_spaces(char *text) {
    while (*text == ' ') {
        text++;
    }
    return text;
}

static char *next_word(char **rest) {
    char *word = skip_spaces(*rest);
    *rest = word;
    while (**rest && **rest != ' ') {
        ++*rest;
    }
    if (**rest) {
        *(*rest)++ = 0;
    }
    return word;
}

int parse_hex(const char *text, int count, uint32_t *value) {
    for (*value = 0; count--; text++) {
        const int digit = *text >= '0' && *text <= '9';
        const int letter = (*text | 32) >= 'a' && (*text | 32) <= 'f';
        if (!digit && !letter) {
            return 0;
        }
        *value = *value << 4 | (uint32_t)(digit ? *text - '0' : (*text | 32) - 'a' + 10);
    }
    return 1;
}

static int next_number(char **rest, uint32_t largest, uint32_t *value) {
    const char *word = next_word(rest);
    if (!*word) {
        return 0;
    }
    for (*value = 0; *word; word++) {
        *value = *value * 10 + (uint32_t)(*word - '0');
        if (*word < '0' || *word > '9' || *value > largest) {
            return 0;
        }
    }
    return 1;
}

static void add_whole(line *reply, const char *key, uint32_t value) {
    line_add(reply, key);
    line_add_whole(reply, value);
}
static void add_decimal(line *reply, const char *key, float value) {
    line_add(reply, key);
    line_add_decimal(reply, value, 8);
}

static const char *identify(char *arguments, line *reply) {
    (void)arguments;
    add_whole(reply, " protocol=", PROTOCOL);
    line_add(reply, " image=");
    line_add_hex(reply, port_image_crc());
    line_add(reply,
             " model=" FRCN_MODEL_HASH " width=" FRCN_WIDTH " arith=" FRCN_ARITH " policy=" FRCN_POLICY);
    line_add(reply, " timer=");
    line_add(reply, port_timer());
    add_whole(reply, " tick_hz=", port_tick_hz());
    add_whole(reply, " most_runs=", MOST_RUNS);
    line_add(reply, " board=");
    line_add_quoted(reply, BUILD_BOARD);
    line_add(reply, " kernel=");
    line_add_quoted(reply, FRCN_KERNEL);
    line_add(reply, " compiler=");
    line_add_quoted(reply, COMPILER);
    line_add(reply, " flags=");
    line_add_quoted(reply, BUILD_FLAGS);
    add_whole(reply, " hop=", FRCN_HOP);
#ifdef BUILD_FOLDER
    line_add(reply, " folder=" BUILD_FOLDER);
#endif
    return NULL;
}

static const char *gate(char *arguments, line *reply) {
    frcn_report report;
    (void)arguments;
    streaming = 0;
    const uint32_t start = port_ticks();
    gate_passed = frcn_self_test(&state, &report);
    const uint32_t ticks = port_ticks() - start;
    add_decimal(reply, " logit_error=", report.logit_error);
    add_decimal(reply, " feature_error=", report.feature_error);
    add_decimal(reply, " cents_error=", report.cents_error);
    add_whole(reply, " wrong_bins=", report.wrong_bins);
    add_whole(reply, " damaged_weights=", report.damaged_weights);
    add_decimal(reply, " tolerance=", FRCN_TOLERANCE);
    if (report.stage) {
        line_add(reply, " stage=");
        line_add(reply, report.stage);
    }
    add_whole(reply, " ticks=", ticks);
    return gate_passed ? NULL : "mismatch";
}

static const char *put(char *arguments, line *reply) {
    uint32_t bin, bits;
    (void)reply;
    if (!next_number(&arguments, FRCN_BINS - 1, &bin)) {
        return "usage put FIRST_BIN HEX";
    }
    for (const char *digits = next_word(&arguments); *digits; digits += 8) {
        if (bin == FRCN_BINS || !parse_hex(digits, 8, &bits) || bits > LARGEST_MAGNITUDE) {
            return "usage put FIRST_BIN HEX";
        }
        memcpy(&frame[bin++], &bits, sizeof bits);
    }
    return NULL;
}

static const char *run_frame(char *arguments, line *reply) {
    int peak = 0;
    (void)arguments;
    add_decimal(reply, " voicing=", frcn_logits(&state, frame, logits));
    for (int bin = 1; bin < FRCN_BINS; bin++) {
        peak = logits[bin] > logits[peak] ? bin : peak;
    }
    add_whole(reply, " bin=", (uint32_t)peak);
    return NULL;
}

static const char *get(char *arguments, line *reply) {
    uint32_t first, count, bits;
    if (!next_number(&arguments, FRCN_BINS, &first) || !next_number(&arguments, MOST_WORDS, &count) ||
        first + count > FRCN_BINS) {
        return "usage get FIRST_BIN COUNT";
    }
    line_add(reply, " logits=");
    while (count--) {
        memcpy(&bits, &logits[first++], sizeof bits);
        line_add_hex(reply, bits);
    }
    return NULL;
}

static void add_pitches(line *reply, const frcn_pitch *pitches, size_t count) {
    line_add(reply, " pitches=");
    for (size_t i = 0; i < count; i++) {
        line_add(reply, i ? ";" : "");
        line_add_decimal(reply, pitches[i].frequency, 4);
        line_add(reply, ",");
        line_add_decimal(reply, pitches[i].confidence, 3);
    }
    line_add(reply, " voiced=");
    for (size_t i = 0; i < count; i++) {
        line_add(reply, pitches[i].voiced ? "1" : "0");
    }
}

static const char *audio(char *arguments, line *reply) {
    int16_t samples[MOST_SAMPLES];
    frcn_pitch pitches[FRCN_MAX_PITCHES(MOST_SAMPLES)];
    size_t count = 0;
    for (const char *digits = next_word(&arguments); *digits; digits += 4) {
        uint32_t bits;
        if (count == MOST_SAMPLES || !parse_hex(digits, 4, &bits)) {
            return "usage audio HEX";
        }
        samples[count++] = (int16_t)bits;
    }
    if (!streaming) {
        frcn_init(&state, NULL);
        streaming = 1;
    }
    add_pitches(reply, pitches, frcn_push_int16(&state, samples, count, pitches));
    return NULL;
}

static const char *flush(char *arguments, line *reply) {
    frcn_pitch pitches[FRCN_FLUSH_PITCHES];
    (void)arguments;
    add_pitches(reply, pitches, streaming ? frcn_flush(&state, pitches) : 0);
    return NULL;
}

static timed_stage stage_named(const char *name) {
    static const char *const names[STAGES] = {"frontend", "network", "whole"};
    int index = 0;
    while (index < STAGES && strcmp(name, names[index])) {
        index++;
    }
    return (timed_stage)index;
}

static const char *run_stage(char *arguments, int allowed, timing *found) {
    const timed_stage timed = stage_named(next_word(&arguments));
    uint32_t runs, rate = FRCN_RATE;
    if (timed == STAGES || !next_number(&arguments, MOST_RUNS, &runs) || !runs ||
        (*skip_spaces(arguments) && !next_number(&arguments, LARGEST_RATE, &rate))) {
        return "usage time frontend|network|whole RUNS [RATE]";
    }
    if (!allowed) {
        return "ungated the gate has to pass first";
    }
    streaming = 0;
    return time_stage(&state, timed, runs, rate, found) ? NULL : "rate the library takes 8000 to 384000 Hz";
}

static const char *run_timed(char *arguments, line *reply) {
    timing found;
    const char *error = run_stage(arguments, gate_passed, &found);
    if (!error) {
        add_whole(reply, " median=", found.median);
        add_whole(reply, " p99=", found.p99);
        add_whole(reply, " worst=", found.worst);
        add_whole(reply, " tick_hz=", port_tick_hz());
        add_whole(reply, " worst_run=", found.worst_run);
    }
    return error;
}

/* For a tracer. It gives no time, so it needs no gate. */
static const char *run_untimed(char *arguments, line *reply) {
    timing found;
    (void)reply;
    return run_stage(arguments, 1, &found);
}

static const char *stack(char *arguments, line *reply) {
    (void)arguments;
    add_whole(reply, " bytes=", port_stack_used());
    return NULL;
}

static command help;

static const struct {
    const char *name;
    command *run;
} commands[] = {
    {"help", help},       {"identify", identify}, {"gate", gate},       {"put", put},
    {"frame", run_frame}, {"get", get},           {"audio", audio},     {"flush", flush},
    {"time", run_timed},  {"stack", stack},       {"run", run_untimed},
};
enum { COMMANDS = sizeof commands / sizeof *commands };

static const char *help(char *arguments, line *reply) {
    (void)arguments;
    line_add(reply, " commands=");
    for (int i = 0; i < COMMANDS; i++) {
        line_add(reply, commands[i].name);
        line_add(reply, ",");
    }
    line_add(reply, "quit");
    return NULL;
}

command_status run_command(char *request, line *reply) {
    static line results;
    const char *name = next_word(&request);
    const int quit = !strcmp(name, "quit");
    const char *error = quit ? NULL : "unknown try help";
    results.length = 0;
    results.text[0] = 0;
    for (int i = 0; i < COMMANDS; i++) {
        if (!strcmp(name, commands[i].name)) {
            error = commands[i].run(request, &results);
        }
    }
    line_add(reply, error ? "error " : "ok");
    line_add(reply, error ? error : "");
    line_add(reply, results.text);
    return quit ? COMMAND_QUIT : error ? COMMAND_FAILED : COMMAND_OK;
}
