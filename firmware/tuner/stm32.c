#include "stm32.h"

#define NVIC_ISER(word) REGISTER(0xe000e100 + 4 * (word))
#define SCB_CCR REGISTER(0xe000ed14)
#define SCB_DCIMVAC REGISTER(0xe000ef5c)
#define TIM2_CR1 REGISTER(0x40000000)
#define TIM2_CR2 REGISTER(0x40000004)
#define TIM2_ARR REGISTER(0x4000002c)
#define DMA_LISR(dma) REGISTER(dma)
#define DMA_LIFCR(dma) REGISTER((dma) + 0x08)
#define DMA_S0CR(dma) REGISTER((dma) + 0x10)
#define DMA_S0NDTR(dma) REGISTER((dma) + 0x14)
#define DMA_S0PAR(dma) REGISTER((dma) + 0x18)
#define DMA_S0M0AR(dma) REGISTER((dma) + 0x1c)

enum { DATA_CACHE = 1 << 16, CACHE_LINE = 32 };
enum { CEN = 1, ARPE = 1 << 7, TRIGGER_ON_UPDATE = 2 << 4 };
enum { EN = 1, TEIE = 1 << 2, HTIE = 1 << 3, TCIE = 1 << 4, CIRC = 1 << 8, MINC = 1 << 10 };
enum { HALF_WORDS = 1 << 11 | 1 << 13, HIGH_PRIORITY = 2 << 16 };
enum { TEIF = 1 << 3, HTIF = 1 << 4, TCIF = 1 << 5, STREAM_FLAGS = 0x3d };
enum { TXE = 1 << 7, TXEIE = 1 << 7 };
enum { HALF = 32 }; /* samples; a millisecond at most, and whole cache lines */

__attribute__((section(".dma"), aligned(CACHE_LINE))) static volatile uint16_t ring[2][HALF];

void enable_interrupt(int number) {
    NVIC_ISER(number / 32) = 1u << number % 32;
}

void set_trigger_period(uint32_t period) {
    TIM2_ARR = period - 1;
}

void start_trigger(uint32_t period) {
    set_trigger_period(period);
    TIM2_CR2 = TRIGGER_ON_UPDATE;
    TIM2_CR1 = CEN | ARPE; /* a new period waits for the end of the running one */
}

void start_stream(uintptr_t dma, const volatile uint32_t *source) {
    DMA_S0CR(dma) &= ~EN;
    became(&DMA_S0CR(dma), EN, 0);
    DMA_LIFCR(dma) = STREAM_FLAGS;
    DMA_S0PAR(dma) = (uintptr_t)source;
    DMA_S0M0AR(dma) = (uintptr_t)ring;
    DMA_S0NDTR(dma) = 2 * HALF;
    DMA_S0CR(dma) = HIGH_PRIORITY | HALF_WORDS | MINC | CIRC | TCIE | HTIE | TEIE;
    DMA_S0CR(dma) |= EN;
}

/* DMA writes behind the back of a data cache. */
static void forget_cached(const volatile uint16_t *half) {
    if (SCB_CCR & DATA_CACHE) {
        for (size_t offset = 0; offset < sizeof ring[0]; offset += CACHE_LINE) {
            SCB_DCIMVAC = (uintptr_t)half + offset;
        }
        __asm__ volatile("dsb" ::: "memory");
    }
}

int serve_stream(uintptr_t dma) {
    const uint32_t flags = DMA_LISR(dma) & STREAM_FLAGS;
    DMA_LIFCR(dma) = flags;
    if (flags & HTIF && flags & TCIF) {
        input_lost(); /* this interrupt came so late that a half is being overwritten */
    } else if (flags & (HTIF | TCIF)) {
        const volatile uint16_t *half = ring[flags & TCIF ? 1 : 0];
        forget_cached(half);
        input_arrived(half, HALF);
    }
    return !(flags & TEIF);
}

void wake_uart(const stm32_uart *uart) {
    REGISTER(uart->control) |= TXEIE;
}

void serve_uart(const stm32_uart *uart, wire which) {
    if (!(REGISTER(uart->status) & TXE)) {
        return;
    }
    const int byte = wire_next_byte(which);
    if (byte < 0) {
        set_field(&REGISTER(uart->control), TXEIE, 0);
    } else {
        REGISTER(uart->data) = (uint32_t)byte;
    }
}
