#include "libasound.h"

#include <dlfcn.h>

#include "process.h"

struct alsa_functions alsa;

/* ALSA would print its own account of every failed try. */
static void keep_quiet(const char *file, int line, const char *function, int error, const char *format, ...) {
    (void)file;
    (void)line;
    (void)function;
    (void)error;
    (void)format;
}

static void *function_in(void *library, const char *name) {
    void *found = dlsym(library, name);
    if (!found) {
        refuse("this system's libasound lacks %s", name);
    }
    return found;
}

void load_alsa(void) {
    void *library = dlopen("libasound.so.2", RTLD_NOW | RTLD_GLOBAL); /* its plug-ins look for it */
    if (!library) {
        refuse("%s; install ALSA's library: sudo apt-get install libasound2", dlerror());
    }
#define ALSA_LOOKUP(name) alsa.name = function_in(library, "snd_" #name);
    ALSA_FUNCTIONS(ALSA_LOOKUP)
    alsa.lib_error_set_handler(keep_quiet);
}

void check_device_name(const char *name) {
    snd_config_t *configuration;
    const int error = alsa.config_update_ref(&configuration);
    if (error < 0) {
        refuse("ALSA cannot read its configuration: %s; check ~/.asoundrc and /etc/asound.conf",
               alsa.strerror(error));
    }
    char key[256];
    snprintf(key, sizeof key, "pcm.%.*s", (int)strcspn(name, ":"), name);
    snd_config_t *definition;
    const int known = alsa.config_search(configuration, key, &definition) == 0;
    alsa.config_unref(configuration);
    if (!known) {
        refuse("ALSA has no device named '%s'; see --list", name);
    }
}

const char *remedy_for(int error) {
    switch (-error) {
    case EACCES:
    case EPERM:
        return " (join the group audio, or dialout for a serial port, and log in again)";
    case EBUSY:
        return " (another program has it, perhaps the service frcn-listen)";
    case ENOENT:
    case ENODEV:
        return " (plug it in, or see --list)";
    default:
        return "";
    }
}

typedef struct {
    char name[256];
    char description[256];
} device_entry;

static void copy_hint(const void *hint, const char *field, char *text, size_t size) {
    char *value = alsa.device_name_get_hint(hint, field);
    snprintf(text, size, "%s", value ? value : "");
    free(value);
}

/* Returns how many devices of `interface` it found that work in `direction`. */
static size_t find_devices(const char *interface, const char *direction, device_entry *found, size_t most) {
    void **hints;
    if (alsa.device_name_hint(-1, interface, &hints) < 0) {
        return 0;
    }
    size_t count = 0;
    for (void **hint = hints; *hint && count < most; hint++) {
        char only[16];
        copy_hint(*hint, "IOID", only, sizeof only);
        if (!*only || !strcmp(only, direction)) {
            device_entry *entry = &found[count++];
            copy_hint(*hint, "NAME", entry->name, sizeof entry->name);
            copy_hint(*hint, "DESC", entry->description, sizeof entry->description);
            entry->description[strcspn(entry->description, "\n")] = 0;
        }
    }
    alsa.device_name_free_hint(hints);
    return count;
}

enum { MOST_DEVICES = 256 };
static device_entry entries[MOST_DEVICES];

static void print_devices(const char *title, const char *interface, const char *direction) {
    const size_t count = find_devices(interface, direction, entries, MOST_DEVICES);
    printf("%s:%s\n", title, count ? "" : " none");
    for (size_t i = 0; i < count; i++) {
        printf("  %-32s  %s\n", entries[i].name, entries[i].description);
    }
}

void list_devices(void) {
    print_devices("Inputs, for --device", "pcm", "Input");
    print_devices("MIDI ports, for --midi", "rawmidi", "Output");
}

int find_capture_card(char *name, size_t size) {
    const size_t count = find_devices("pcm", "Input", entries, MOST_DEVICES);
    for (size_t i = 0; i < count; i++) {
        if (!strncmp(entries[i].name, "hw:", 3)) {
            snprintf(name, size, "%s", entries[i].name);
            return 1;
        }
    }
    return 0;
}
