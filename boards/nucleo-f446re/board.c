/* NUCLEO-F446RE: 180 MHz from the ST-LINK's 8 MHz, and the console on USART2 (PA2, PA3). */
#include "cortex-m/board.h"

#define RCC_CR REGISTER(0x40023800)
#define RCC_PLLCFGR REGISTER(0x40023804)
#define RCC_CFGR REGISTER(0x40023808)
#define RCC_AHB1ENR REGISTER(0x40023830)
#define RCC_APB1ENR REGISTER(0x40023840)
#define FLASH_ACR REGISTER(0x40023c00)
#define PWR_CR REGISTER(0x40007000)
#define PWR_CSR REGISTER(0x40007004)
#define GPIOA_MODER REGISTER(0x40020000)
#define GPIOA_PUPDR REGISTER(0x4002000c)
#define GPIOA_AFRL REGISTER(0x40020020)
#define USART2_SR REGISTER(0x40004400)
#define USART2_DR REGISTER(0x40004404)
#define USART2_BRR REGISTER(0x40004408)
#define USART2_CR1 REGISTER(0x4000440c)

enum { HSEON = 1 << 16, HSERDY = 1 << 17, HSEBYP = 1 << 18, PLLON = 1 << 24, PLLRDY = 1 << 25 };
enum { PLLSRC_HSE = 1 << 22, SW = 3, SW_PLL = 2, SWS = 3 << 2 };
enum { PPRE = 0x3f << 10, APB1_BY_4 = 5 << 10, APB2_BY_2 = 4 << 13 };
enum { GPIOAEN = 1, USART2EN = 1 << 17, PWREN = 1 << 28 };
enum { VOS = 3 << 14, OVERDRIVE = 1 << 16, OVERDRIVE_SWITCH = 1 << 17 };
enum { LATENCY = 15, PREFETCH_AND_CACHES = 7 << 8 };
enum { RXNE = 1 << 5, TXE = 1 << 7, RE = 1 << 2, TE = 1 << 3, UE = 1 << 13 };
enum { HSI_HZ = 16000000, FULL_HZ = 180000000 };

static int reach_full_speed(void) {
    set_field(&RCC_APB1ENR, PWREN, PWREN);
    set_field(&PWR_CR, VOS, VOS);
    RCC_CR |= HSEBYP;
    RCC_CR |= HSEON;
    /* 2 MHz into the PLL, from the internal oscillator where a board's bridges leave the 8 MHz out. */
    const uint32_t source = became(&RCC_CR, HSERDY, HSERDY) ? PLLSRC_HSE | 4 : 8;
    RCC_PLLCFGR = source | 180 << 6 | 0 << 16 | 8 << 24 | 2 << 28; /* N = 180, P = 2, Q = 8, R = 2 */
    RCC_CR |= PLLON;
    if (!became(&RCC_CR, PLLRDY, PLLRDY)) {
        return 0;
    }
    PWR_CR |= OVERDRIVE;
    if (!became(&PWR_CSR, OVERDRIVE, OVERDRIVE)) {
        return 0;
    }
    PWR_CR |= OVERDRIVE_SWITCH;
    if (!became(&PWR_CSR, OVERDRIVE_SWITCH, OVERDRIVE_SWITCH)) {
        return 0;
    }
    FLASH_ACR = PREFETCH_AND_CACHES | 5;
    if (!became(&FLASH_ACR, LATENCY, 5)) {
        return 0;
    }
    set_field(&RCC_CFGR, PPRE, APB1_BY_4 | APB2_BY_2);
    set_field(&RCC_CFGR, SW, SW_PLL);
    if (became(&RCC_CFGR, SWS, SW_PLL << 2)) {
        return 1;
    }
    RCC_CFGR = 0;
    return 0;
}

uint32_t board_start(void) {
    const int full = reach_full_speed();
    set_field(&RCC_AHB1ENR, GPIOAEN, GPIOAEN);
    set_field(&RCC_APB1ENR, USART2EN, USART2EN);
    set_field(&GPIOA_AFRL, 0xff << 8, 0x77 << 8);
    set_field(&GPIOA_PUPDR, 3 << 6, 1 << 6);
    set_field(&GPIOA_MODER, 0xf << 4, 0xa << 4);
    USART2_BRR = ((full ? FULL_HZ / 4 : HSI_HZ) + BUILD_BAUD / 2) / BUILD_BAUD;
    USART2_CR1 = UE | TE | RE;
    return full ? FULL_HZ : HSI_HZ;
}

void board_send(char byte) {
    while (!(USART2_SR & TXE)) {
    }
    USART2_DR = (uint8_t)byte;
}

/* Reading the status and then the data also clears an overrun. */
int port_read(void) {
    while (!(USART2_SR & RXNE)) {
    }
    return USART2_DR & 0xff;
}
