#include "process.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { SECONDS_TO_STOP = 5 }; /* after which a port that takes no bytes is given up */

static volatile sig_atomic_t stopping;
static volatile sig_atomic_t suspending;

static void on_signal(int number) {
    if (number == SIGTSTP) {
        suspending = 1;
    } else if (!stopping) {
        stopping = 1;
        alarm(SECONDS_TO_STOP);
    }
}

void catch_signals(void) {
    static const int numbers[] = {SIGINT, SIGTERM, SIGQUIT, SIGHUP, SIGTSTP};
    const struct sigaction action = {.sa_handler = on_signal};
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++) {
        struct sigaction before;
        sigaction(numbers[i], &action, &before);
        if (numbers[i] == SIGHUP && before.sa_handler == SIG_IGN) { /* under nohup */
            sigaction(SIGHUP, &before, NULL);
        }
    }
    signal(SIGPIPE, SIG_IGN);
}

int stop_asked(void) {
    return stopping;
}

int suspension_asked(void) {
    return suspending;
}

void suspend(void) {
    suspending = 0;
    raise(SIGSTOP);
}

void rest(int milliseconds) {
    for (int waited = 0; waited < milliseconds && !stopping; waited += WAIT_MS) {
        poll(NULL, 0, WAIT_MS);
        if (suspending) {
            suspend();
        }
    }
}

int write_all(int file, const void *bytes, size_t count, patience at_stop) {
    for (size_t done = 0; done < count;) {
        struct pollfd waiting = {.fd = file, .events = POLLOUT};
        const int ready = poll(&waiting, 1, WAIT_MS);
        if (ready == 0 && stopping && at_stop == GIVES_WAY) {
            return EINTR;
        }
        const ssize_t written = ready > 0 ? write(file, (const char *)bytes + done, count - done) : 0;
        if (written >= 0) {
            done += (size_t)written;
        } else if (errno != EINTR && errno != EAGAIN) {
            return errno;
        }
    }
    return 0;
}

static void say_list(const char *format, va_list values) {
    char text[1024];
    vsnprintf(text, sizeof text, format, values);
    fprintf(stderr, "frcn-listen: %s\n", text);
}

void say(const char *format, ...) {
    va_list values;
    va_start(values, format);
    say_list(format, values);
    va_end(values);
}

void refuse(const char *format, ...) {
    va_list values;
    va_start(values, format);
    say_list(format, values);
    va_end(values);
    exit(EXIT_BAD_INPUT);
}
