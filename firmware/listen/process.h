/* How the program is told to stop, how it waits, and what it says on standard error. */
#ifndef PROCESS_H
#define PROCESS_H

#include <stddef.h>

enum { EXIT_SELF_TEST = 1, EXIT_BAD_INPUT = 2 };
enum { WAIT_MS = 100 }; /* the longest wait between looks at stop_asked */

/* From here on a signal only asks, so that the sounding note can be ended first. */
void catch_signals(void);
int stop_asked(void);

/* Ctrl-Z. `suspend` returns when the shell lets the program go on. */
int suspension_asked(void);
void suspend(void);

/* Sleeps for that long, or until a stop is asked. */
void rest(int milliseconds);

/* What a write does that is held up when a stop is asked: fail with EINTR, or wait a few seconds more. */
typedef enum { GIVES_WAY, INSISTS } patience;

/* Returns 0, or an errno. */
int write_all(int file, const void *bytes, size_t count, patience at_stop);

__attribute__((format(printf, 1, 2))) void say(const char *format, ...);

/* Says why, and exits with EXIT_BAD_INPUT. No note may be sounding. */
__attribute__((format(printf, 1, 2), noreturn)) void refuse(const char *format, ...);

#endif
