// What a method gives the rest of the firmware.
#ifndef SOLVER_H
#define SOLVER_H

#include "snitch.h"

// One solve of the linear system. `argument` points to the method's tables in the TCDM, and
// `external` to those that stay in external memory.
//
// Every hart calls it, the DMA core too, just after a barrier and with the input in place. It
// returns just after a barrier of its own, with the output in memory and the streams off, drained
// and without repetition. It may assume nothing else about the streamers' registers. It is called
// many times, uses no global data and takes at most 256 bytes of stack.
__attribute__((noinline)) static void solve(const void *argument, const char *external, u32 hart);

#endif
