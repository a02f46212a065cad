/* The timer, DMA stream and UART interrupt of the tuner, which the STM32F4 and H7 have alike. */
#ifndef STM32_H
#define STM32_H

#include "cortex-m/board.h"
#include "tuner_port.h"

typedef void interrupt_handler(void);

/* The chip's interrupts, by number, which follow the core's in the vector table. */
#define INTERRUPT_VECTORS __attribute__((section(".vectors.interrupts"), used))

typedef struct {
    uintptr_t control; /* CR1 */
    uintptr_t status;
    uintptr_t data;
} stm32_uart;

enum { PIN_ALTERNATE = 2, PIN_ANALOG = 3, UART_FUNCTION = 7 };

static inline void set_pin_mode(volatile uint32_t *moder, int pin, uint32_t mode) {
    set_field(moder, 3u << 2 * pin, mode << 2 * pin);
}

void enable_interrupt(int number);

/* Has TIM2 trigger the converter every `period` of its ticks. */
void start_trigger(uint32_t period);
void set_trigger_period(uint32_t period);

/* Has stream 0 of the DMA controller at `dma` fill a ring from the register `source`, from the start.
 * The linker script puts the section .dma where that controller can reach. */
void start_stream(uintptr_t dma, const volatile uint32_t *source);

/* The stream's interrupt. Returns 0 if the stream has failed, and must be started again. */
int serve_stream(uintptr_t dma);

void wake_uart(const stm32_uart *uart);
void serve_uart(const stm32_uart *uart, wire which);

#endif
