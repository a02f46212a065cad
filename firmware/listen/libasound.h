/* ALSA's library, opened when it is first needed. So a cross build needs only its headers, which are the
 * same for every processor, and a file can be read where it is not installed. */
#ifndef LIBASOUND_H
#define LIBASOUND_H

#include <alsa/asoundlib.h>

/* clang-format off */
#define ALSA_FUNCTIONS(X) \
    X(config_search) \
    X(config_unref) \
    X(config_update_ref) \
    X(device_name_free_hint) \
    X(device_name_get_hint) \
    X(device_name_hint) \
    X(lib_error_set_handler) \
    X(pcm_build_linear_format) \
    X(pcm_close) \
    X(pcm_hw_params) \
    X(pcm_hw_params_any) \
    X(pcm_hw_params_free) \
    X(pcm_hw_params_malloc) \
    X(pcm_hw_params_set_access) \
    X(pcm_hw_params_set_buffer_time_near) \
    X(pcm_hw_params_set_channels_near) \
    X(pcm_hw_params_set_format) \
    X(pcm_hw_params_set_period_time_near) \
    X(pcm_hw_params_set_rate_near) \
    X(pcm_open) \
    X(pcm_prepare) \
    X(pcm_readi) \
    X(pcm_start) \
    X(pcm_wait) \
    X(rawmidi_close) \
    X(rawmidi_nonblock) \
    X(rawmidi_open) \
    X(rawmidi_write) \
    X(strerror)
/* clang-format on */

#define ALSA_POINTER(name) __typeof__(snd_##name) *name;

/* Each function by its name without "snd_". */
extern struct alsa_functions {
    ALSA_FUNCTIONS(ALSA_POINTER)
} alsa;

/* Fills `alsa`, or refuses to go on. */
void load_alsa(void);

/* Refuses a name that ALSA's configuration lacks, since no plugging in will bring it. */
void check_device_name(const char *name);

/* What to do about an error of ALSA's, to follow its text; or "". */
const char *remedy_for(int error);

/* Prints the devices that capture, and the MIDI ports. */
void list_devices(void);

/* Writes the name of the first sound card that captures, and returns whether there is one. */
int find_capture_card(char *name, size_t size);

#endif
