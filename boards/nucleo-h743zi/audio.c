/* The tuner's input on PA3 (A0), by TIM2, ADC1 and DMA1, and its MIDI on USART2 at PD5 (D53). */
#include "clock_meter.h"
#include "tuner/stm32.h"

#define RCC_D3CCIPR REGISTER(0x58024458)
#define RCC_BDCR REGISTER(0x58024470)
#define RCC_AHB1ENR REGISTER(0x580244d8)
#define RCC_AHB2ENR REGISTER(0x580244dc)
#define RCC_AHB4ENR REGISTER(0x580244e0)
#define PWR_CR1 REGISTER(0x58024800)
#define DBGMCU_CR REGISTER(0x5c001004)
#define GPIOA_MODER REGISTER(0x58020000)
#define GPIOD_MODER REGISTER(0x58020c00)
#define GPIOD_AFRL REGISTER(0x58020c20)
#define DMAMUX1_C0CR REGISTER(0x40020800)
#define ADC1_ISR REGISTER(0x40022000)
#define ADC1_IER REGISTER(0x40022004)
#define ADC1_CR REGISTER(0x40022008)
#define ADC1_CFGR REGISTER(0x4002200c)
#define ADC1_SMPR2 REGISTER(0x40022018)
#define ADC1_PCSEL REGISTER(0x4002201c)
#define ADC1_SQR1 REGISTER(0x40022030)
#define ADC1_DR REGISTER(0x40022040)
#define ADC12_CCR REGISTER(0x40022308)
#define USART2_CR1 REGISTER(0x40004400)
#define USART2_BRR REGISTER(0x4000440c)
#define ADCAL (1u << 31)

enum { LEAST_CORE_HZ = 400000000, DMA1 = 0x40020000, ADC1_REQUEST = 9 };
enum { DMA1_STREAM0_IRQ = 11, ADC_IRQ = 18, USART2_IRQ = 38, USART3_IRQ = 39 };
enum { ADCSEL = 3 << 16, ADCSEL_PER_CK = 2 << 16, DBGSLEEP_D1 = 1 };
enum { DMA1EN = 1, ADC12EN = 1 << 5, SRAM1EN = 1 << 29, GPIOAEN = 1, TIM2EN = 1, USART2EN = 1 << 17 };
enum { CHANNEL = 15, CLOCK_BY_8 = 4 << 18, SAMPLE_32_CYCLES = 4, ADRDY = 1, OVR = 1 << 4 };
enum {
    ADEN = 1,
    ADSTART = 1 << 2,
    ADVREGEN = 1 << 28,
    CIRCULAR_DMA = 3,
    ON_TIM2 = 11 << 5,
    RISING = 1 << 10
};
enum { UE = 1, TE = 1 << 3 };
enum { DBP = 1 << 8, LSEON = 1, LSERDY = 1 << 1 };
enum { CRYSTAL_HZ = 32768, LONGEST_CRYSTAL_START_SECONDS = 5, FIRST_MEASURED_TICKS = 1024 };

/* It divides the timer's clock on both revisions, as 48 kHz does not. */
const uint32_t input_rate = 32000;

static const stm32_uart uarts[WIRES] = {
    [WIRE_CONSOLE] = {.control = 0x40004800, .status = 0x4000481c, .data = 0x40004828},
    [WIRE_MIDI] = {.control = 0x40004400, .status = 0x4000441c, .data = 0x40004428},
};

/* The timers' clock. On a NUCLEO-H743ZI2 it comes from an RC oscillator, which may be 17 cents off and
 * drifts as it warms, so it is measured against the 32.768 kHz crystal at the start and every second. */
static uint32_t timer_hz;
static int has_crystal;
static meter_reading measured_until;

static void wait_microseconds(uint32_t count) {
    const uint32_t start = port_ticks();
    while (port_ticks() - start < port_tick_hz() / 1000000 * count) {
    }
}

/* Its clock is the internal 64 MHz over 8, which revision V halves again. Neither then needs the boost. */
static int wake_converter(void) {
    set_field(&RCC_D3CCIPR, ADCSEL, ADCSEL_PER_CK);
    set_field(&RCC_AHB1ENR, ADC12EN, ADC12EN);
    ADC12_CCR = CLOCK_BY_8;
    ADC1_CR = 0; /* out of deep power-down */
    ADC1_CR = ADVREGEN;
    wait_microseconds(20);
    ADC1_CR = ADVREGEN | ADCAL;
    wait_microseconds(1000);
    if (!became(&ADC1_CR, ADCAL, 0)) {
        return 0;
    }
    wait_microseconds(2); /* it ignores ADEN for four cycles after a calibration */
    ADC1_CR = ADVREGEN | ADEN;
    return became(&ADC1_ISR, ADRDY, ADRDY);
}

/* Returns 0 for a result that no oscillator explains, as after a debugger has halted the core. */
static int measure_timer(meter_reading since, meter_reading now) {
    const uint64_t hz = (uint64_t)(now.fast - since.fast) * CRYSTAL_HZ / (uint16_t)(now.slow - since.slow);
    const uint32_t nominal = port_tick_hz() / 2;
    measured_until = now;
    if (hz < nominal - nominal / 16 || hz > nominal + nominal / 16) {
        return 0;
    }
    timer_hz = (uint32_t)hz;
    return 1;
}

/* It takes about two seconds from power-on, and then runs through every reset. */
static int start_crystal(void) {
    set_field(&PWR_CR1, DBP, DBP);
    RCC_BDCR |= LSEON;
    const uint32_t start = port_ticks();
    while (!(RCC_BDCR & LSERDY)) {
        if (port_ticks() - start > LONGEST_CRYSTAL_START_SECONDS * port_tick_hz()) {
            return 0;
        }
    }
    meter_reading first, last;
    return start_meter(COUNT_LSE, 0) && await_ticks(FIRST_MEASURED_TICKS, &first, &last) &&
           measure_timer(first, last);
}

/* A whole number of ticks, which leaves at most 0.14 cents. */
static uint32_t sample_period(void) {
    return (timer_hz + input_rate / 2) / input_rate;
}

static void follow_crystal(void) {
    const meter_reading now = read_meter();
    if ((uint16_t)(now.slow - measured_until.slow) >= CRYSTAL_HZ && measure_timer(measured_until, now)) {
        set_trigger_period(sample_period());
    }
}

const char *input_start(void) {
    if (port_tick_hz() < LEAST_CORE_HZ) {
        return "the clock did not reach 400 MHz";
    }
    if (!wake_converter()) {
        return "the converter did not start";
    }
    timer_hz = port_tick_hz() / 2;
    has_crystal = start_crystal();
    DBGMCU_CR |= DBGSLEEP_D1; /* so that a probe can attach while the core sleeps */
    set_field(&RCC_AHB1ENR, DMA1EN, DMA1EN);
    set_field(&RCC_AHB2ENR, SRAM1EN, SRAM1EN);
    set_field(&RCC_AHB4ENR, GPIOAEN, GPIOAEN);
    set_field(&RCC_APB1LENR, TIM2EN, TIM2EN);
    set_pin_mode(&GPIOA_MODER, 3, PIN_ANALOG);
    DMAMUX1_C0CR = ADC1_REQUEST;
    start_stream(DMA1, &ADC1_DR);
    ADC1_PCSEL = 1 << CHANNEL;
    ADC1_SMPR2 = SAMPLE_32_CYCLES << 3 * (CHANNEL - 10);
    ADC1_SQR1 = CHANNEL << 6;
    ADC1_CFGR |= CIRCULAR_DMA | ON_TIM2 | RISING;
    ADC1_IER = OVR;
    ADC1_CR = ADVREGEN | ADSTART;
    enable_interrupt(ADC_IRQ);
    enable_interrupt(DMA1_STREAM0_IRQ);
    start_trigger(sample_period());
    return NULL;
}

int input_clock_is_exact(void) {
    return has_crystal;
}

void wire_start(wire which) {
    if (which == WIRE_MIDI) {
        set_field(&RCC_APB1LENR, USART2EN, USART2EN);
        USART2_BRR = timer_hz / 2 / MIDI_BAUD;
        USART2_CR1 = UE | TE;
        set_field(&GPIOD_AFRL, 0xf << 20, UART_FUNCTION << 20);
        set_pin_mode(&GPIOD_MODER, 5, PIN_ALTERNATE);
    }
    enable_interrupt(which == WIRE_MIDI ? USART2_IRQ : USART3_IRQ);
}

void wire_wake(wire which) {
    wake_uart(&uarts[which]);
}

/* The converter makes no requests until the flag is cleared. */
static void converter_handler(void) {
    if (ADC1_ISR & OVR) {
        input_lost();
        (void)ADC1_DR;
        ADC1_ISR = OVR;
    }
}

static void stream_handler(void) {
    if (!serve_stream(DMA1)) {
        input_lost();
        start_stream(DMA1, &ADC1_DR);
    }
    if (has_crystal) {
        follow_crystal();
    }
}

static void console_handler(void) {
    serve_uart(&uarts[WIRE_CONSOLE], WIRE_CONSOLE);
}

static void midi_handler(void) {
    serve_uart(&uarts[WIRE_MIDI], WIRE_MIDI);
}

INTERRUPT_VECTORS static interrupt_handler *const interrupts[] = {
    [DMA1_STREAM0_IRQ] = stream_handler,
    [ADC_IRQ] = converter_handler,
    [USART2_IRQ] = midi_handler,
    [USART3_IRQ] = console_handler,
};
