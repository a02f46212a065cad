/* The tuner's input on PA0 (A0), by TIM2, ADC1 and DMA2, and its MIDI on USART1 at PA9 (D8). */
#include "tuner/stm32.h"

#define RCC_PLLCFGR REGISTER(0x40023804)
#define RCC_AHB1ENR REGISTER(0x40023830)
#define RCC_APB1ENR REGISTER(0x40023840)
#define RCC_APB2ENR REGISTER(0x40023844)
#define DBGMCU_CR REGISTER(0xe0042004)
#define GPIOA_MODER REGISTER(0x40020000)
#define GPIOA_AFRH REGISTER(0x40020024)
#define ADC1_SR REGISTER(0x40012000)
#define ADC1_CR1 REGISTER(0x40012004)
#define ADC1_CR2 REGISTER(0x40012008)
#define ADC1_SMPR2 REGISTER(0x40012010)
#define ADC1_SQR3 REGISTER(0x40012034)
#define ADC1_DR REGISTER(0x4001204c)
#define ADC_CCR REGISTER(0x40012304)
#define USART1_BRR REGISTER(0x40011008)
#define USART1_CR1 REGISTER(0x4001100c)

enum { CORE_HZ = 180000000, TIMER_HZ = CORE_HZ / 2, APB2_HZ = CORE_HZ / 2, DMA2 = 0x40026400 };
enum { ADC_IRQ = 18, USART1_IRQ = 37, USART2_IRQ = 38, DMA2_STREAM0_IRQ = 56 };
enum {
    PLLSRC_HSE = 1 << 22,
    DMA2EN = 1 << 22,
    TIM2EN = 1,
    USART1EN = 1 << 4,
    ADC1EN = 1 << 8,
    DBG_SLEEP = 1
};
enum { CHANNEL = 0, CLOCK_BY_4 = 1 << 16, SAMPLE_144_CYCLES = 6, OVR = 1 << 5, OVRIE = 1 << 26 };
enum { ADON = 1, DMA = 1 << 8, DDS = 1 << 9, ALIGN_LEFT = 1 << 11, ON_TIM2 = 6 << 24, RISING = 1 << 28 };
enum { TE = 1 << 3, UE = 1 << 13 };

const uint32_t input_rate = 48000;

static const stm32_uart uarts[WIRES] = {
    [WIRE_CONSOLE] = {.control = 0x4000440c, .status = 0x40004400, .data = 0x40004404},
    [WIRE_MIDI] = {.control = 0x4001100c, .status = 0x40011000, .data = 0x40011004},
};

/* After an overrun the converter makes no more requests until both sides have been set up again. */
static void start_transfers(void) {
    ADC1_CR2 = ADON;
    start_stream(DMA2, &ADC1_DR);
    ADC1_SR = 0;
    ADC1_CR2 = ADON | DMA | DDS | ALIGN_LEFT | ON_TIM2 | RISING;
}

const char *input_start(void) {
    if (port_tick_hz() != CORE_HZ) {
        return "the clock did not reach 180 MHz";
    }
    DBGMCU_CR |= DBG_SLEEP; /* so that a probe can attach while the core sleeps */
    set_field(&RCC_AHB1ENR, DMA2EN, DMA2EN);
    set_field(&RCC_APB1ENR, TIM2EN, TIM2EN);
    set_field(&RCC_APB2ENR, ADC1EN, ADC1EN);
    set_pin_mode(&GPIOA_MODER, 0, PIN_ANALOG);
    ADC_CCR = CLOCK_BY_4;
    ADC1_SMPR2 = SAMPLE_144_CYCLES << 3 * CHANNEL;
    ADC1_SQR3 = CHANNEL;
    ADC1_CR1 = OVRIE;
    start_transfers();
    enable_interrupt(ADC_IRQ);
    enable_interrupt(DMA2_STREAM0_IRQ);
    start_trigger(TIMER_HZ / input_rate); /* the first comes long after the converter's 3 us of warming up */
    return NULL;
}

int input_clock_is_exact(void) {
    return (RCC_PLLCFGR & PLLSRC_HSE) != 0;
}

void wire_start(wire which) {
    if (which == WIRE_MIDI) {
        set_field(&RCC_APB2ENR, USART1EN, USART1EN);
        USART1_BRR = APB2_HZ / MIDI_BAUD;
        USART1_CR1 = UE | TE;
        set_field(&GPIOA_AFRH, 0xf << 4, UART_FUNCTION << 4);
        set_pin_mode(&GPIOA_MODER, 9, PIN_ALTERNATE);
    }
    enable_interrupt(which == WIRE_MIDI ? USART1_IRQ : USART2_IRQ);
}

void wire_wake(wire which) {
    wake_uart(&uarts[which]);
}

static void converter_handler(void) {
    if (ADC1_SR & OVR) {
        input_lost();
        start_transfers();
    }
}

static void stream_handler(void) {
    if (!serve_stream(DMA2)) {
        input_lost();
        start_transfers();
    }
}

static void console_handler(void) {
    serve_uart(&uarts[WIRE_CONSOLE], WIRE_CONSOLE);
}

static void midi_handler(void) {
    serve_uart(&uarts[WIRE_MIDI], WIRE_MIDI);
}

INTERRUPT_VECTORS static interrupt_handler *const interrupts[] = {
    [ADC_IRQ] = converter_handler,
    [USART1_IRQ] = midi_handler,
    [USART2_IRQ] = console_handler,
    [DMA2_STREAM0_IRQ] = stream_handler,
};
