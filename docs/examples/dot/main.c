// Times KERNEL on WORKERS cores of the `snitch` cluster, and checks its result.
#include "dot.c"
#include "host.h"

#ifndef WORKERS
#define WORKERS 1
#endif
#ifndef PAD
#define PAD 0
#endif
enum { LENGTH = 4096, SHARE = LENGTH / WORKERS, HARTS = 9 };

// Streams reach only the TCDM, which the loader does not fill.
#define TCDM __attribute__((section(".tcdm"), aligned(256)))
TCDM struct {
    double x[SHARE + PAD], y[SHARE + PAD];
} shares[WORKERS];
TCDM double partial[WORKERS];
// A little over 1 KiB each, so that the harts' frames lie in different banks.
TCDM char stacks[HARTS][1040];

NOINLINE double dot(u32 hart) {
    if (hart < WORKERS) partial[hart] = KERNEL(shares[hart].x, shares[hart].y, SHARE);
    fence();  // the barrier does not wait for the store
#ifndef FORGET_BARRIER
    barrier();
#endif
    double sum = 0;
    if (hart == 0)
        for (u32 i = 0; i < WORKERS; i++) sum += partial[i];
    return sum;
}

__attribute__((used)) static void run(u32 hart) {
    if (hart < WORKERS)
        for (u32 i = 0; i < SHARE; i++) shares[hart].x[i] = hart * SHARE + i, shares[hart].y[i] = 2;
    dot(hart);  // warms the instruction caches
    barrier();
    u32 start = cycle();
    u32 is_right = dot(hart) == LENGTH * (LENGTH - 1.0);
    u32 cycles = cycle() - start;
    if (hart != 0) return;
    char *end = put_text(put_decimal(host_text, cycles), is_right ? " cycles\n" : " cycles, wrong result\n");
    print_and_exit(end, !is_right);
}

__asm__(".section .text.start\n"
        ".globl _start\n"
        "_start:\n"
        "    csrw mie, zero\n"
        "    csrr a0, mhartid\n"
        "    li t0, 1040\n"
        "    mul t0, t0, a0\n"
        "    la sp, stacks + 1040\n"
        "    add sp, sp, t0\n"
        "    call run\n"
        "1:  wfi\n"
        "    j 1b\n"
        ".text\n");
