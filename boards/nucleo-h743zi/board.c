/* NUCLEO-H743ZI: 480 MHz on revision V and 400 MHz on Y, from the ST-LINK's clock.
 * The console is USART3 (PD8, PD9). */
#include <stddef.h>

#include "clock_meter.h"

#define RCC_CR REGISTER(0x58024400)
#define RCC_CFGR REGISTER(0x58024410)
#define RCC_D1CFGR REGISTER(0x58024418)
#define RCC_D2CFGR REGISTER(0x5802441c)
#define RCC_D3CFGR REGISTER(0x58024420)
#define RCC_PLLCKSELR REGISTER(0x58024428)
#define RCC_PLLCFGR REGISTER(0x5802442c)
#define RCC_PLL1DIVR REGISTER(0x58024430)
#define RCC_D1CCIPR REGISTER(0x5802444c)
#define RCC_AHB4ENR REGISTER(0x580244e0)
#define RCC_APB4ENR REGISTER(0x580244f4)
#define PWR_CSR1 REGISTER(0x58024804)
#define PWR_CR3 REGISTER(0x5802480c)
#define PWR_D3CR REGISTER(0x58024818)
#define SYSCFG_PWRCR REGISTER(0x5800042c)
#define FLASH_ACR REGISTER(0x52002000)
#define DBGMCU_IDCODE REGISTER(0x5c001000)
#define GPIOD_MODER REGISTER(0x58020c00)
#define GPIOD_PUPDR REGISTER(0x58020c0c)
#define GPIOD_AFRH REGISTER(0x58020c24)
#define USART3_CR1 REGISTER(0x40004800)
#define USART3_CR3 REGISTER(0x40004808)
#define USART3_BRR REGISTER(0x4000480c)
#define USART3_ISR REGISTER(0x4000481c)
#define USART3_RDR REGISTER(0x40004824)
#define USART3_TDR REGISTER(0x40004828)

enum { HSEON = 1 << 16, HSERDY = 1 << 17, HSEBYP = 1 << 18, PLL1ON = 1 << 24, PLL1RDY = 1 << 25 };
enum { SW = 7, SW_PLL1 = 3, SWS = 7 << 3 };
enum { PLLSRC_HSI = 0, PLLSRC_HSE = 2, PLL1RGE_4_TO_8 = 2 << 2, DIVP1EN = 1 << 16 };
enum { AHB_BY_2 = 8, APB_BY_2 = 4, GPIODEN = 1 << 3, USART3EN = 1 << 18, SYSCFGEN = 1 << 1 };
enum { SUPPLY = 7, LDOEN = 1 << 1, ACTVOSRDY = 1 << 13, VOSRDY = 1 << 13, VOS = 3 << 14, ODEN = 1 };
enum { LATENCY = 15, WRHIGHFREQ = 3 << 4 };
enum { UE = 1, RE = 1 << 2, TE = 1 << 3, OVRDIS = 1 << 12, RXNE = 1 << 5, TXE = 1 << 7 };
enum { HSI_MHZ = 64, REVISION_V = 0x2003 };
enum { CKPERSEL = 3 << 28, CKPERSEL_HSE = 2 << 28, METER_SHIFT = 7, METER_TICKS = 64 };

/* A clock, and the divider that brings it within the PLL's input range of 4 to 8 MHz. */
typedef struct {
    uint32_t source;
    uint32_t hz;
    uint32_t divider;
} pll_input;

static const pll_input internal = {PLLSRC_HSI, HSI_MHZ * 1000000, 16};

/* An ST-LINK V2 gives the first. So does a V3, from an RC oscillator, unless it is set to its crystal. */
static const pll_input st_link[] = {
    {PLLSRC_HSE, 8000000, 2},
    {PLLSRC_HSE, 25000000 / 3, 2},
    {PLLSRC_HSE, 25000000 / 4, 1},
    {PLLSRC_HSE, 25000000 / 5, 1},
};

/* Voltage scale 1, and on revision V the overdrive that makes it scale 0. */
static int raise_voltage(int overdrive) {
    set_field(&PWR_CR3, SUPPLY, LDOEN);
    if (!became(&PWR_CSR1, ACTVOSRDY, ACTVOSRDY)) {
        return 0;
    }
    set_field(&PWR_D3CR, VOS, VOS);
    if (!became(&PWR_D3CR, VOSRDY, VOSRDY)) {
        return 0;
    }
    if (overdrive) {
        set_field(&RCC_APB4ENR, SYSCFGEN, SYSCFGEN);
        set_field(&SYSCFG_PWRCR, ODEN, ODEN);
    }
    return became(&PWR_D3CR, VOSRDY, VOSRDY);
}

/* Against the internal oscillator, so to about 1%. Returns 0 if it cannot. */
static uint32_t measure_external_hz(void) {
    meter_reading first, last;
    set_field(&RCC_D1CCIPR, CKPERSEL, CKPERSEL_HSE);
    const int measured = start_meter(COUNT_PER_CK, METER_SHIFT) && await_ticks(METER_TICKS, &first, &last);
    stop_meter();
    set_field(&RCC_D1CCIPR, CKPERSEL, 0);
    if (!measured || last.fast == first.fast) {
        return 0;
    }
    const uint64_t periods = (uint64_t)(uint16_t)(last.slow - first.slow) << METER_SHIFT;
    return (uint32_t)(periods * internal.hz / (last.fast - first.fast));
}

static uint32_t distance(uint32_t a, uint32_t b) {
    return a > b ? a - b : b - a;
}

/* Taking 8.33 MHz for 8 would overclock the core, and garble the console. */
static const pll_input *choose_input(void) {
    RCC_CR |= HSEBYP;
    RCC_CR |= HSEON;
    const uint32_t hz = became(&RCC_CR, HSERDY, HSERDY) ? measure_external_hz() : 0;
    const pll_input *nearest = st_link;
    for (size_t i = 1; i < sizeof st_link / sizeof *st_link; i++) {
        if (distance(st_link[i].hz, hz) < distance(nearest->hz, hz)) {
            nearest = &st_link[i];
        }
    }
    return distance(nearest->hz, hz) < nearest->hz / 32 ? nearest : &internal;
}

/* Returns the core's clock, which is `mhz` or just below, or 0 if it stays as it was at reset. */
static uint32_t reach(uint32_t mhz) {
    const pll_input *input = choose_input();
    const uint32_t step_hz = input->hz / input->divider / 2;
    const uint32_t multiplier = mhz * 1000000 / step_hz;
    RCC_PLLCKSELR = input->source | input->divider << 4;
    RCC_PLLCFGR = PLL1RGE_4_TO_8 | DIVP1EN;
    /* Each field is one less: N, and P = Q = R = 2. */
    RCC_PLL1DIVR = (multiplier - 1) | 1 << 9 | 1 << 16 | 1 << 24;
    RCC_CR |= PLL1ON;
    if (!became(&RCC_CR, PLL1RDY, PLL1RDY)) {
        return 0;
    }
    set_field(&FLASH_ACR, LATENCY | WRHIGHFREQ, 4 | 2 << 4);
    if (!became(&FLASH_ACR, LATENCY, 4)) {
        return 0;
    }
    RCC_D1CFGR = AHB_BY_2 | APB_BY_2 << 4;
    RCC_D2CFGR = APB_BY_2 << 4 | APB_BY_2 << 8;
    RCC_D3CFGR = APB_BY_2 << 4;
    set_field(&RCC_CFGR, SW, SW_PLL1);
    if (became(&RCC_CFGR, SWS, SW_PLL1 << 3)) {
        return (multiplier * step_hz + 500) / 1000 * 1000;
    }
    RCC_CFGR = 0;
    RCC_D1CFGR = 0;
    RCC_D2CFGR = 0;
    RCC_D3CFGR = 0;
    return 0;
}

uint32_t board_start(void) {
    const int overdrive = DBGMCU_IDCODE >> 16 >= REVISION_V;
    const uint32_t wanted = overdrive ? 480 : 400;
    const uint32_t reached = raise_voltage(overdrive) ? reach(wanted) : 0;
    const uint32_t hz = reached ? reached : internal.hz;
    enable_caches();
    set_field(&RCC_AHB4ENR, GPIODEN, GPIODEN);
    set_field(&RCC_APB1LENR, USART3EN, USART3EN);
    set_field(&GPIOD_AFRH, 0xff, 0x77);
    set_field(&GPIOD_PUPDR, 3 << 18, 1 << 18);
    set_field(&GPIOD_MODER, 0xf << 16, 0xa << 16);
    USART3_BRR = ((reached ? hz / 4 : hz) + BUILD_BAUD / 2) / BUILD_BAUD;
    USART3_CR3 = OVRDIS;
    USART3_CR1 = UE | TE | RE;
    return hz;
}

void board_send(char byte) {
    while (!(USART3_ISR & TXE)) {
    }
    USART3_TDR = (uint8_t)byte;
}

int port_read(void) {
    while (!(USART3_ISR & RXNE)) {
    }
    return USART3_RDR & 0xff;
}
