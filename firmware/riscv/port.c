/* The port for a 32-bit RISC-V core in machine mode: start-up, timer and traps. */
#include "board.h"

#include "bare-metal/port_common.h"

/* A -march such as rv32imac leaves out the instructions for control registers, which every such core has. */
#define WITH_CSRS(code) ".option push\n\t.option arch, +zicsr\n\t" code "\n\t.option pop"
#define READ_CSR(name, value) __asm__ volatile(WITH_CSRS("csrr %0, " #name) : "=r"(value))

enum { FPU_ON = 1 << 13 };

void reset_handler(void);

static uint32_t cycle_hz;

uint32_t port_ticks(void) {
    uint32_t cycles;
    READ_CSR(mcycle, cycles);
    return cycles;
}

uint32_t port_tick_hz(void) {
    return cycle_hz;
}

__attribute__((used, noreturn)) static void report_trap(uintptr_t stack) {
    static line report;
    uint32_t cause, pc, detail;
    READ_CSR(mcause, cause);
    READ_CSR(mepc, pc);
    READ_CSR(mtval, detail);
    start_fault_report(&report, stack < (uintptr_t)stack_bottom, cause, pc);
    line_add(&report, " mtval=");
    line_add_hex(&report, detail);
    repeat_fault_report(&report);
}

/* Starts the stack afresh, so that it survives an overflow. */
__attribute__((naked, aligned(4))) static void trap_handler(void) {
    __asm__("mv a0, sp\n\t"
            "la sp, stack_top\n\t"
            "j report_trap");
}

__attribute__((used, noreturn)) static void start(void) {
    __asm__ volatile(WITH_CSRS("csrw mtvec, %0\n\tcsrs mstatus, %1") : : "r"(trap_handler), "r"(FPU_ON));
#ifdef __riscv_flen
    __asm__ volatile("fscsr zero"); /* round to nearest; reset leaves the mode undefined */
#endif
    load_data();
    uint8_t *in_use;
    __asm__("mv %0, sp" : "=r"(in_use));
    paint_stack_below(in_use);
    cycle_hz = board_start();
    for (;;) {
        main(0, NULL);
    }
}

/* The image begins with this. */
__attribute__((naked, section(".vectors"))) void reset_handler(void) {
    __asm__("la sp, stack_top\n\t"
            "tail start");
}
