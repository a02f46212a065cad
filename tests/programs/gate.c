/* Runs the self-test, and prints the stage that fails. On a Cortex-M it is the whole image, under QEMU. */
#include <string.h>

#include "frcn.h"

static frcn_state state;

static const char *verdict(void) {
    frcn_report report;
    memset(&state, 0xff, sizeof state); /* NaN, which must not matter */
    return frcn_self_test(&state, &report) ? "passed" : report.stage;
}

#ifndef __thumb__
#include <stdio.h>

int main(void) {
    return puts(verdict()) < 0;
}
#else
enum { WRITE_TEXT = 4, EXIT = 0x18, FINISHED = 0x20026, STACK_TOP = 0x20010000 };

static void ask_emulator(uint32_t operation, uintptr_t argument) {
    __asm__ volatile("mov r0, %0\n mov r1, %1\n bkpt 0xab"
                     :
                     : "r"(operation), "r"(argument)
                     : "r0", "r1", "memory");
}

static void finish(const char *text) {
    ask_emulator(WRITE_TEXT, (uintptr_t)text);
    ask_emulator(EXIT, FINISHED);
}

static void fault(void) {
    finish("a processor fault");
}

/* Position-independent code finds its data through r9. */
void reset(void) {
    extern const char pic_base[];
    *(volatile uint32_t *)0xe000ed88 = 0xf << 20; /* turns the FPU on */
    __asm__ volatile("dsb\n isb\n mov r9, %0" : : "r"(pic_base) : "memory");
    finish(verdict());
}

__attribute__((section(".vectors"), used)) static void (*const vectors[])(void) = {(void (*)(void))STACK_TOP,
                                                                                   reset, fault, fault};
#endif
