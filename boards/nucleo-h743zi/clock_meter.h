/* Compares two clocks: LPTIM1 counts a slow one, while TIM5 counts that of the timers. */
#ifndef CLOCK_METER_H
#define CLOCK_METER_H

#include "cortex-m/board.h"

#define RCC_D2CCIP2R REGISTER(0x58024454)
#define RCC_APB1LRSTR REGISTER(0x58024490)
#define RCC_APB1LENR REGISTER(0x580244e8)
#define TIM5_CR1 REGISTER(0x40000c00)
#define TIM5_CNT REGISTER(0x40000c24)
#define LPTIM1_ISR REGISTER(0x40002400)
#define LPTIM1_CFGR REGISTER(0x4000240c)
#define LPTIM1_CR REGISTER(0x40002410)
#define LPTIM1_ARR REGISTER(0x40002418)
#define LPTIM1_CNT REGISTER(0x4000241c)

enum { TIM5EN = 1 << 3, LPTIM1EN = 1 << 9, LPTIM1RST = 1 << 9, LPTIM1SEL = 7 << 28 };
enum { COUNT_LSE = 3 << 28, COUNT_PER_CK = 5 << 28, PRESC_SHIFT = 9 };
enum { COUNTER_ON = 1, CNTSTRT = 1 << 2, ARROK = 1 << 4, MOST_POLLS_A_TICK = 20000 };

typedef struct {
    uint16_t slow;
    uint32_t fast;
} meter_reading;

/* `source` must be running. It is divided by 2^`shift`. */
static inline int start_meter(uint32_t source, uint32_t shift) {
    set_field(&RCC_APB1LENR, TIM5EN | LPTIM1EN, TIM5EN | LPTIM1EN);
    set_field(&RCC_D2CCIP2R, LPTIM1SEL, source);
    TIM5_CR1 = COUNTER_ON;
    LPTIM1_CFGR = shift << PRESC_SHIFT;
    LPTIM1_CR = COUNTER_ON;
    LPTIM1_ARR = UINT16_MAX;
    if (!became(&LPTIM1_ISR, ARROK, ARROK)) {
        return 0;
    }
    LPTIM1_CR = COUNTER_ON | CNTSTRT;
    return 1;
}

/* By a reset, since clearing its enable bit may leave LPTIM1 stuck. */
static inline void stop_meter(void) {
    set_field(&RCC_APB1LRSTR, LPTIM1RST, LPTIM1RST);
    set_field(&RCC_APB1LRSTR, LPTIM1RST, 0);
    set_field(&RCC_D2CCIP2R, LPTIM1SEL, 0);
}

static inline meter_reading read_meter(void) {
    uint32_t slow;
    do { /* it has a clock of its own, so one reading may catch it as it changes */
        slow = LPTIM1_CNT;
    } while (slow != LPTIM1_CNT);
    return (meter_reading){(uint16_t)slow, TIM5_CNT};
}

/* The reading at the slow clock's next tick. Returns 0 if none comes. */
static inline int await_tick(meter_reading *reading) {
    const uint16_t before = read_meter().slow;
    for (int poll = 0; poll < MOST_POLLS_A_TICK; poll++) {
        *reading = read_meter();
        if (reading->slow != before) {
            return 1;
        }
    }
    return 0;
}

/* Waits for `ticks` of the slow clock or a few more, from one tick to another. Returns 0 if it stands. */
static inline int await_ticks(int ticks, meter_reading *first, meter_reading *last) {
    int running = await_tick(first);
    for (int tick = 0; running && tick < ticks; tick++) {
        running = await_tick(last);
    }
    return running;
}

#endif
