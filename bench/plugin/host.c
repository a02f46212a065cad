/* A small LV2 host.   host PLUGIN.so RATE BLOCK MIDI_BYTES [SAMPLE:PORT=VALUE]... < 32-bit floats
 * A control takes its value in the first block from that sample on; the port -1 reactivates the plug-in.
 * It prints "midi SAMPLE BYTE BYTE BYTE" for each event, and for each block
 * "block NANOSECONDS HEAP_CALLS PITCH CONFIDENCE LATENCY". */
#include <dlfcn.h>
#include <lv2/atom/util.h>
#include <lv2/core/lv2.h>
#include <lv2/midi/midi.h>
#include <lv2/urid/urid.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { IN, MIDI, PITCH = 8, CONFIDENCE, LATENCY, PORTS };
enum { SEQUENCE_TYPE = 1, MIDI_TYPE, OTHER_TYPE };

/* The two of the heap's functions that the plug-in imports. */
void *__libc_calloc(size_t count, size_t size);
void __libc_free(void *memory);
static volatile int heap_calls;

void *calloc(size_t count, size_t size) {
    heap_calls++;
    return __libc_calloc(count, size);
}

void free(void *memory) {
    heap_calls++;
    __libc_free(memory);
}

static LV2_URID map(LV2_URID_Map_Handle handle, const char *uri) {
    (void)handle;
    if (!strcmp(uri, LV2_ATOM__Sequence)) {
        return SEQUENCE_TYPE;
    }
    return strcmp(uri, LV2_MIDI__MidiEvent) ? OTHER_TYPE : MIDI_TYPE;
}

static long long thread_nanoseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return 1000000000LL * now.tv_sec + now.tv_nsec;
}

/* Returns whether the sequence is well formed. */
static int print_events(const LV2_Atom_Sequence *sequence, size_t bytes, long start, long count) {
    if (sequence->atom.type != SEQUENCE_TYPE || sizeof(LV2_Atom) + sequence->atom.size > bytes) {
        return 0;
    }
    long latest = 0;
    LV2_ATOM_SEQUENCE_FOREACH(sequence, event) {
        const uint8_t *message = LV2_ATOM_BODY_CONST(&event->body);
        const long at = (long)event->time.frames;
        if (event->body.type != MIDI_TYPE || event->body.size != 3 || at < latest || at >= count) {
            return 0;
        }
        latest = at;
        printf("midi %ld %d %d %d\n", start + at, message[0], message[1], message[2]);
    }
    return 1;
}

int main(int count, char **words) {
    void *library = dlopen(words[1], RTLD_NOW);
    if (!library) {
        fprintf(stderr, "%s\n", dlerror());
        return 1;
    }
    const LV2_Descriptor *plugin = ((LV2_Descriptor_Function)dlsym(library, "lv2_descriptor"))(0);
    const LV2_Feature mapping = {LV2_URID__map, &(LV2_URID_Map){NULL, map}};
    LV2_Handle instance =
        plugin->instantiate(plugin, atof(words[2]), "", (const LV2_Feature *[]){&mapping, 0});
    if (!instance) {
        fputs("the plug-in refused to start\n", stderr);
        return 1;
    }
    const size_t block = (size_t)atol(words[3]);
    const size_t midi_bytes = (size_t)atol(words[4]);
    float *samples = malloc(block * sizeof *samples);
    LV2_Atom_Sequence *sequence = malloc(midi_bytes);
    float controls[PORTS] = {0};
    plugin->connect_port(instance, IN, samples);
    plugin->connect_port(instance, MIDI, sequence);
    for (uint32_t port = MIDI + 1; port < PORTS; port++) {
        plugin->connect_port(instance, port, &controls[port]);
    }
    plugin->activate(instance);
    int next = 5;
    long start = 0;
    for (size_t got; (got = fread(samples, sizeof *samples, block, stdin)); start += (long)got) {
        long at;
        int port;
        float value;
        for (; next < count && sscanf(words[next], "%ld:%d=%f", &at, &port, &value) == 3 && at <= start;
             next++) {
            if (port < 0) {
                plugin->activate(instance);
            } else {
                controls[port] = value;
            }
        }
        sequence->atom = (LV2_Atom){(uint32_t)(midi_bytes - sizeof(LV2_Atom)), OTHER_TYPE};
        heap_calls = 0;
        const long long before = thread_nanoseconds();
        plugin->run(instance, (uint32_t)got);
        const long long spent = thread_nanoseconds() - before;
        printf("block %lld %d %.9g %.9g %.9g\n", spent, heap_calls, controls[PITCH], controls[CONFIDENCE],
               controls[LATENCY]);
        if (!print_events(sequence, midi_bytes, start, (long)got)) {
            fputs("the plug-in wrote a malformed sequence\n", stderr);
            return 1;
        }
    }
    plugin->cleanup(instance);
    return 0;
}
