#include "arguments.h"

#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "intake.h"
#include "process.h"
#include "tuner/midi.h"

#define USUAL_SILENCE -60.0f /* above an interface's own noise and hum */

static const char help[] =
    "usage: frcn-listen [OPTION]...\n"
    "Listens to a sound card, and prints the note or sends it as MIDI.\n"
    "\n"
    "  --list           list the inputs and the MIDI ports\n"
    "  --device NAME    ALSA's name for the input (default: its default, or else the first card)\n"
    "  --input FILE     read a WAV file, or - for a pipe, in place of a device\n"
    "  --channel N      the channel, counted from 0 (default: the loudest)\n"
    "  --rate HZ        these three are asked of the device, or describe input that has\n"
    "  --channels N     no header (default: the device's own; one channel of s16le)\n"
    "  --format NAME\n"
    "\n"
    "  --a4 HZ          the pitch of A4 (default: 440, or the build's -Da4)\n"
    "  --fmin HZ        the lowest pitch to search\n"
    "  --fmax HZ        the highest\n"
    "  --silence DBFS   the level below which there is no note (default: -60; 0 for none)\n"
    "  --lag FRAMES     later frames that smooth each result; 0 for the least delay\n"
    "\n"
    "  --json           print a line of JSON for every frame, in place of the tuner's lines\n"
    "  --quiet          print neither\n"
    "  --midi PORT      send notes to hw:CARD, virtual, a device, pipe or file, or - for standard output\n"
    "  --bend           with --midi, send pitch bend too\n";

enum {
    A4 = 256,
    BEND,
    CHANNEL,
    CHANNELS,
    DEVICE,
    FMAX,
    FMIN,
    FORMAT,
    INPUT,
    JSON,
    LAG,
    LIST,
    MIDI,
    QUIET,
    RATE,
    SILENCE
};

static const struct option options[] = {
    {"a4", required_argument, NULL, A4},
    {"bend", no_argument, NULL, BEND},
    {"channel", required_argument, NULL, CHANNEL},
    {"channels", required_argument, NULL, CHANNELS},
    {"device", required_argument, NULL, DEVICE},
    {"fmax", required_argument, NULL, FMAX},
    {"fmin", required_argument, NULL, FMIN},
    {"format", required_argument, NULL, FORMAT},
    {"help", no_argument, NULL, 'h'},
    {"input", required_argument, NULL, INPUT},
    {"json", no_argument, NULL, JSON},
    {"lag", required_argument, NULL, LAG},
    {"list", no_argument, NULL, LIST},
    {"midi", required_argument, NULL, MIDI},
    {"quiet", no_argument, NULL, QUIET},
    {"rate", required_argument, NULL, RATE},
    {"silence", required_argument, NULL, SILENCE},
    {0},
};

static float number(const char *option, const char *text, double least, double most) {
    char *end;
    const double value = strtod(text, &end);
    if (end == text || *end || !(value >= least && value <= most)) {
        refuse("--%s must be a number from %g to %g, not '%s'", option, least, most, text);
    }
    return (float)value;
}

static unsigned whole_number(const char *option, const char *text, unsigned least, unsigned most) {
    const float value = number(option, text, least, most);
    if (value != (float)(unsigned)value) {
        refuse("--%s must be a whole number, not '%s'", option, text);
    }
    return (unsigned)value;
}

static const encoding *encoding_named(const char *name) {
    char known[256] = "";
    for (const encoding *each = encodings; each->name; each++) {
        if (!strcmp(each->name, name)) {
            return each;
        }
        strcat(strcat(known, " "), each->name);
    }
    refuse("--format cannot be '%s'; it is one of%s", name, known);
}

static void choose_printing(arguments *given, printing prints) {
    if (given->prints != PRINT_LINES && given->prints != prints) {
        refuse("give --json or --quiet, not both");
    }
    given->prints = prints;
}

static void take(arguments *given, const struct option *option, const char *text) {
    const char *name = option->name;
    switch (option->val) {
    case A4:
        given->a4 = number(name, text, 55, 3520);
        break;
    case BEND:
        given->bends = 1;
        break;
    case CHANNEL:
        given->channel = (int)whole_number(name, text, 0, MOST_CHANNELS - 1);
        break;
    case CHANNELS:
        given->format.channels = whole_number(name, text, 1, MOST_CHANNELS);
        break;
    case DEVICE:
        given->device = text;
        break;
    case FMAX:
        given->options.fmax = number(name, text, 0, INTAKE_HIGHEST_RATE);
        break;
    case FMIN:
        given->options.fmin = number(name, text, 0, INTAKE_HIGHEST_RATE);
        break;
    case FORMAT:
        given->format.encoding = encoding_named(text);
        break;
    case INPUT:
        given->input = text;
        break;
    case JSON:
        choose_printing(given, PRINT_JSON);
        break;
    case LAG:
        given->options.lag = whole_number(name, text, 0, FRCN_MAX_LAG);
        break;
    case LIST:
        given->lists = 1;
        break;
    case MIDI:
        given->midi = text;
        break;
    case QUIET:
        choose_printing(given, PRINT_NOTHING);
        break;
    case RATE:
        given->format.rate = whole_number(name, text, INTAKE_LOWEST_RATE, INTAKE_HIGHEST_RATE);
        break;
    case SILENCE:
        given->options.silence = number(name, text, -200, 0);
        break;
    }
}

static void check_together(arguments *given) {
    const frcn_options *range = &given->options;
    if (!(range->fmin < range->fmax && range->fmin < FRCN_HIGHEST_HZ && range->fmax > FRCN_LOWEST_HZ)) {
        refuse("--fmin %g to --fmax %g is not a range of Hz that overlaps the model's, %g to %g", range->fmin,
               range->fmax, FRCN_LOWEST_HZ, FRCN_HIGHEST_HZ);
    }
    if (given->device && given->input) {
        refuse("give --device or --input, not both");
    }
    if (given->bends && !given->midi) {
        refuse("--bend needs --midi");
    }
    if (given->midi && (!strcmp(given->midi, "-") || !strcmp(given->midi, "/dev/stdout"))) {
        if (given->prints == PRINT_JSON) {
            refuse("--json and --midi cannot share standard output");
        }
        given->midi = "-";
        given->prints = PRINT_NOTHING;
    }
}

arguments read_arguments(int count, char **words) {
    enum { UNSTATED_LAG = FRCN_MAX_LAG + 1 };
    arguments given = {.channel = LOUDEST_CHANNEL, .options = frcn_defaults(), .a4 = TUNER_A4};
    given.options.silence = USUAL_SILENCE;
    given.options.lag = UNSTATED_LAG;
    for (;;) {
        const char *word = words[optind];
        int index;
        const int found = getopt_long(count, words, "+:h", options, &index);
        if (found == -1) {
            break;
        }
        if (found == 'h') {
            fputs(help, stdout);
            exit(EXIT_SUCCESS);
        }
        if (found == '?') {
            refuse("unknown argument %s; see --help", word);
        }
        if (found == ':' || (optarg && !strncmp(optarg, "--", 2))) {
            refuse("%s needs a value; see --help", word);
        }
        take(&given, &options[index], optarg);
    }
    if (optind < count) {
        refuse("unknown argument %s; a recording goes after --input", words[optind]);
    }
    if (given.options.lag == UNSTATED_LAG) {
        given.options.lag = given.midi ? FRCN_MIN(FRCN_DEFAULT_LAG, MIDI_LAG) : FRCN_DEFAULT_LAG;
    }
    check_together(&given);
    return given;
}
