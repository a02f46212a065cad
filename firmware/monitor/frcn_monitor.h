/* The monitor, through which `frcn gate` and `frcn bench` check and time a board. */
#ifndef FRCN_MONITOR_H
#define FRCN_MONITOR_H

#include "port.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Answers requests from the console, through the calls of port.h, which the firmware provides.
 * Returns on `quit`, or when the console closes. It has a state of its own, in static memory. */
void frcn_monitor(void);

#ifdef __cplusplus
}
#endif

#endif
