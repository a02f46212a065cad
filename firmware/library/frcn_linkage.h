/* What every file of the library starts from: its constants, and how its symbols are seen and placed. */
#ifndef FRCN_LINKAGE_H
#define FRCN_LINKAGE_H

#include "frcn.h"
#include "frcn_constants.h"

#define FRCN_MIN(a, b) ((a) < (b) ? (a) : (b))
#define FRCN_MAX(a, b) ((a) > (b) ? (a) : (b))

#if defined(__GNUC__) && !defined(_WIN32)
#define FRCN_PRIVATE __attribute__((visibility("hidden")))
#else
#define FRCN_PRIVATE
#endif

#ifdef __GNUC__
#define FRCN_MAY_ALIAS __attribute__((may_alias))
#else
#define FRCN_MAY_ALIAS
#endif

/* Compiled for size, whatever the flags: what seldom runs, and on a core without vectors, where flash is
 * scarce, also what takes little of a frame's time. */
#ifdef __GNUC__
#define FRCN_COLD_CODE __attribute__((cold))
#else
#define FRCN_COLD_CODE
#endif

#if FRCN_LANES == 1
#define FRCN_LIGHT_CODE FRCN_COLD_CODE
#else
#define FRCN_LIGHT_CODE
#endif

/* Marks for the loops that a frame spends its time in, and for the tables that they read. Firmware that
 * runs from slow flash names a section for each, such as -DFRCN_HOT_CODE_SECTION='".itcm"'. */
#if defined(__GNUC__) && FRCN_LANES == 1
#define FRCN_FOR_SPEED __attribute__((hot)) /* or what only light code calls is compiled for size too */
#else
#define FRCN_FOR_SPEED
#endif

#ifdef FRCN_HOT_CODE_SECTION
#define FRCN_HOT_CODE FRCN_FOR_SPEED __attribute__((section(FRCN_HOT_CODE_SECTION)))
#else
#define FRCN_HOT_CODE FRCN_FOR_SPEED
#endif

#ifdef FRCN_HOT_DATA_SECTION
#define FRCN_HOT_DATA(name) __attribute__((section(FRCN_HOT_DATA_SECTION)))
#else
#define FRCN_HOT_DATA(name)
#endif

#endif
