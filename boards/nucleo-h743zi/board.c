/* NUCLEO-H743ZI: 480 MHz on revision V and 400 MHz on Y, from the ST-LINK's 8 MHz.
 * The console is USART3 (PD8, PD9). */
#include "cortex-m/board.h"

#define RCC_CR REGISTER(0x58024400)
#define RCC_CFGR REGISTER(0x58024410)
#define RCC_D1CFGR REGISTER(0x58024418)
#define RCC_D2CFGR REGISTER(0x5802441c)
#define RCC_D3CFGR REGISTER(0x58024420)
#define RCC_PLLCKSELR REGISTER(0x58024428)
#define RCC_PLLCFGR REGISTER(0x5802442c)
#define RCC_PLL1DIVR REGISTER(0x58024430)
#define RCC_AHB4ENR REGISTER(0x580244e0)
#define RCC_APB1LENR REGISTER(0x580244e8)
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

static int reach(uint32_t mhz) {
    RCC_CR |= HSEBYP;
    RCC_CR |= HSEON;
    /* 4 MHz into the PLL, from the internal oscillator where a board's bridges leave the 8 MHz out. */
    RCC_PLLCKSELR = became(&RCC_CR, HSERDY, HSERDY) ? PLLSRC_HSE | 2 << 4 : PLLSRC_HSI | 16 << 4;
    RCC_PLLCFGR = PLL1RGE_4_TO_8 | DIVP1EN;
    /* Each field is one less: N, and P = Q = R = 2. */
    RCC_PLL1DIVR = (mhz / 2 - 1) | 1 << 9 | 1 << 16 | 1 << 24;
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
        return 1;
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
    const int full = raise_voltage(overdrive) && reach(wanted);
    const uint32_t hz = (full ? wanted : HSI_MHZ) * 1000000;
    enable_caches();
    set_field(&RCC_AHB4ENR, GPIODEN, GPIODEN);
    set_field(&RCC_APB1LENR, USART3EN, USART3EN);
    set_field(&GPIOD_AFRH, 0xff, 0x77);
    set_field(&GPIOD_PUPDR, 3 << 18, 1 << 18);
    set_field(&GPIOD_MODER, 0xf << 16, 0xa << 16);
    USART3_BRR = ((full ? hz / 4 : hz) + BUILD_BAUD / 2) / BUILD_BAUD;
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
