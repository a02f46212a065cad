/* Vectors of FRCN_LANES numbers, and every operation on them. isa/frcn_isa.h states the contract. */
#ifndef FRCN_SIMD_H
#define FRCN_SIMD_H

#include "frcn_isa.h"

#ifndef FRCN_PLAIN_C
#include FRCN_ISA_HEADER
#endif

#include "frcn_plain_float.h"
#include "frcn_plain_integer.h"
#if FRCN_LANES == 1
#include "frcn_plain_fixed.h"
#endif

#endif
