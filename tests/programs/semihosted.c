/* Starts newlib's semihosted runtime on a Cortex-M under QEMU, so that a program can print. */
#include <stdint.h>
#include <stdlib.h>

extern void _start(void);

static void reset(void) {
    *(volatile uint32_t *)0xe000ed88 = 0xf << 20; /* turns the FPU on */
    __asm__ volatile("dsb\n isb");
    _start();
}

static void fault(void) {
    _Exit(3);
}

__attribute__((section(".vectors"), used)) static void (*const vectors[])(void) = {(void (*)(void))0x20010000,
                                                                                   reset, fault, fault};
