// The kernels of docs/tutorial.md: one dot product, in steps. -DKERNEL=NAME chooses one.
#include "snitch.h"

#define STREAM_REGISTERS "ft0", "ft1", "ft2", "memory"

NOINLINE double plain(const double *x, const double *y, u32 n) {
    double sum = 0;
    for (u32 i = 0; i < n; i++) sum += x[i] * y[i];
    return sum;
}

// Stream 0 delivers x through ft0, and stream 1 delivers y through ft1.
INLINE void launch(const double *x, const double *y, u32 n) {
    STREAM_SET(ALL_STREAMS, BOUND, n - 1);
    STREAM_SET(ALL_STREAMS, STRIDE, sizeof(double));
    STREAM_SET(0, READ, x);
    STREAM_SET(1, READ, y);
}

NOINLINE double streamed(const double *x, const double *y, u32 n) {
    double sum = 0;
    launch(x, y, n);
    __asm__ volatile("csrsi 0x7c0, 1\n"
                     "frep.o %[last], 1, 0, 0\n"
                     "fmadd.d %[sum], ft0, ft1, %[sum]\n"
                     "csrci 0x7c0, 1"
                     : [sum] "+f"(sum)
                     : [last] "r"(n - 1)
                     : STREAM_REGISTERS);
    return sum;
}

NOINLINE double staggered(const double *x, const double *y, u32 n) {
    register double a __asm__("ft3") = 0, b __asm__("ft4") = 0, c __asm__("ft5") = 0, d __asm__("ft6") = 0;
    launch(x, y, n);
    __asm__ volatile("csrsi 0x7c0, 1\n"
                     "frep.o %[last], 1, 3, 0b1001\n"
                     "fmadd.d ft3, ft0, ft1, ft3\n"
                     "csrci 0x7c0, 1"
                     : "+f"(a), "+f"(b), "+f"(c), "+f"(d)
                     : [last] "r"(n - 1)
                     : STREAM_REGISTERS);
    return (a + b) + (c + d);
}

// The tutorial's mistake: the streams deliver one element fewer than the loop takes.
NOINLINE double too_short(const double *x, const double *y, u32 n) {
    double sum = 0;
    launch(x, y, n - 1);
    __asm__ volatile("csrsi 0x7c0, 1\nfrep.o %1, 1, 0, 0\nfmadd.d %0, ft0, ft1, %0\ncsrci 0x7c0, 1"
                     : "+f"(sum)
                     : "r"(n - 1)
                     : STREAM_REGISTERS);
    return sum;
}
