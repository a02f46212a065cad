/* The port for Cortex-M4F, M7, M33 and M55: vectors, start-up, timer and faults. */
#include "board.h"

#include "bare-metal/port_common.h"

#define SYST_CSR REGISTER(0xe000e010)
#define SYST_RVR REGISTER(0xe000e014)
#define SYST_CVR REGISTER(0xe000e018)
#define ICSR REGISTER(0xe000ed04)
#define VTOR REGISTER(0xe000ed08)
#define CCR REGISTER(0xe000ed14)
#define CFSR REGISTER(0xe000ed28)
#define HFSR REGISTER(0xe000ed2c)
#define CCSIDR REGISTER(0xe000ed80)
#define CSSELR REGISTER(0xe000ed84)
#define CPACR REGISTER(0xe000ed88)
#define DEMCR REGISTER(0xe000edfc)
#define ICIALLU REGISTER(0xe000ef50)
#define DCISW REGISTER(0xe000ef60)
#define DWT_CTRL REGISTER(0xe0001000)
#define DWT_CYCCNT REGISTER(0xe0001004)
#define DWT_LAR REGISTER(0xe0001fb0)
#define BARRIER() __asm__ volatile("dsb\n\tisb" ::: "memory")

enum { SYSTICK_BITS = 24, SYSTICK_PENDING = 1 << 26, MOST_POLLS = 200000 };
enum {
    TRCENA = 1 << 24,
    CYCCNTENA = 1,
    DATA_CACHE = 1 << 16,
    INSTRUCTION_CACHE = 1 << 17,
    LOOP_CACHE = 1 << 19
};

/* From itcm.ld, and zero on a board without it. */
__attribute__((weak)) extern uint8_t hot_code_image[], hot_code_start[], hot_code_end[];

void reset_handler(void);

static uint32_t core_hz;
static int counts_cycles;
static volatile uint32_t systick_wraps;

int became(const volatile uint32_t *reg, uint32_t mask, uint32_t value) {
    for (int poll = 0; poll < MOST_POLLS; poll++) {
        if ((*reg & mask) == value) {
            return 1;
        }
    }
    return 0;
}

void enable_caches(void) {
    ICIALLU = 0;
    CSSELR = 0;
    BARRIER();
    const uint32_t sets = (CCSIDR >> 13 & 0x7fff) + 1;
    const uint32_t ways = (CCSIDR >> 3 & 0x3ff) + 1;
    for (uint32_t set = 0; set < sets; set++) {
        for (uint32_t way = 0; way < ways; way++) {
            DCISW = way << 30 | set << 5;
        }
    }
    BARRIER();
    CCR |= INSTRUCTION_CACHE | DATA_CACHE;
    BARRIER();
}

void enable_loop_cache(void) {
    CCR |= LOOP_CACHE;
    BARRIER();
}

static void start_cycle_counter(void) {
    DEMCR |= TRCENA;
    DWT_LAR = 0xc5acce55;
    DWT_CTRL |= CYCCNTENA;
}

/* The cycle counter where there is one. QEMU has none, so there SysTick is extended to 32 bits. */
static void start_timer(void) {
    start_cycle_counter();
    const uint32_t before = DWT_CYCCNT;
    BARRIER();
    counts_cycles = DWT_CYCCNT != before;
    if (!counts_cycles) {
        SYST_RVR = (1 << SYSTICK_BITS) - 1;
        SYST_CVR = 0;
        SYST_CSR = 7;
    }
}

static void systick_handler(void) {
    systick_wraps++;
}

uint32_t port_ticks(void) {
    if (counts_cycles) {
        /* A debugger stops the counter as it disconnects. */
        if (!(DEMCR & TRCENA) || !(DWT_CTRL & CYCCNTENA)) {
            start_cycle_counter();
        }
        return DWT_CYCCNT;
    }
    uint32_t wraps, pending, count;
    do {
        wraps = systick_wraps;
        pending = ICSR & SYSTICK_PENDING;
        count = SYST_CVR;
    } while (pending != (ICSR & SYSTICK_PENDING) || wraps != systick_wraps);
    wraps += pending != 0; /* interrupts may be held off */
    return wraps << SYSTICK_BITS | (-count & ((1 << SYSTICK_BITS) - 1));
}

uint32_t port_tick_hz(void) {
    return core_hz;
}
const char *port_timer(void) {
    return counts_cycles ? "cycles" : "systick";
}

__attribute__((used, noreturn)) static void report_fault(const uint32_t *stacked, uint32_t exception) {
    static line report;
    /* After an overflow the registers were pushed to where there is no memory. */
    const int overflowed = (uintptr_t)stacked < (uintptr_t)stack_bottom;
    start_fault_report(&report, overflowed, exception, overflowed ? 0 : stacked[6]);
    line_add(&report, " cfsr=");
    line_add_hex(&report, CFSR);
    line_add(&report, " hfsr=");
    line_add_hex(&report, HFSR);
    repeat_fault_report(&report);
}

/* Moves to the bottom of the stack, which leaves the stacked registers alone and survives an overflow. */
__attribute__((naked)) static void fault_handler(void) {
    __asm__("mov r0, sp\n\t"
            "mrs r1, ipsr\n\t"
            "ldr r2, =stack_bottom + 192\n\t"
            "mov sp, r2\n\t"
            "b report_fault\n\t"
            ".ltorg");
}

__attribute__((section(".vectors"), used)) static const struct {
    void *stack;
    void (*handlers[15])(void);
} vectors = {
    stack_top,
    {reset_handler, fault_handler, fault_handler, fault_handler, fault_handler, fault_handler, 0, 0, 0, 0,
     fault_handler, fault_handler, 0, fault_handler, systick_handler},
};

void reset_handler(void) {
    CPACR |= 15 << 20; /* the FPU */
    VTOR = (uint32_t)&vectors;
    BARRIER();
    load_data();
    if (hot_code_image) {
        memcpy(hot_code_start, hot_code_image, (size_t)(hot_code_end - hot_code_start));
        BARRIER();
    }
    uint8_t *in_use;
    __asm__("mov %0, sp" : "=r"(in_use));
    paint_stack_below(in_use);
    core_hz = board_start();
    start_timer();
    for (;;) {
        main(0, NULL);
    }
}
