// Output and exit through the host interface (HTIF). Only one hart may use it at a time.
#ifndef HOST_H
#define HOST_H

#include "snitch.h"

enum { SYSCALL_WRITE = 64, STDOUT = 1 };

__attribute__((section(".htif"), aligned(64))) volatile uint64_t tohost, fromhost;
__attribute__((aligned(64))) static volatile uint64_t host_request[8];
static char host_text[256];

NOINLINE char *put_text(char *end, const char *text) {
    while (*text) *end++ = *text++;
    return end;
}

NOINLINE char *put_decimal(char *end, u32 value) {
    u32 digits = 1;
    for (u32 rest = value; rest >= 10; rest /= 10) digits++;
    for (u32 i = digits; i--; value /= 10) end[i] = '0' + value % 10;
    return end + digits;
}

NOINLINE char *put_hex(char *end, u32 value) {
    for (u32 i = 0; i < 8; i++, value <<= 4) *end++ = "0123456789abcdef"[value >> 28];
    return end;
}

// Three digits of a value that is not negative, without dividing: the FPU may have no divider.
NOINLINE char *put_scientific(char *end, real value) {
    if (value - value != 0) return put_text(end, value != value ? "nan" : "inf");
    if (value == 0) return put_text(end, "0");
    int exponent = 2;
    for (; value >= (real)999.5; exponent++) value *= (real)0.1;
    for (; value < (real)99.95; exponent--) value *= 10;
    put_decimal(end + 1, (u32)(value + (real)0.5));
    end[0] = end[1];
    end[1] = '.';
    end = put_text(end + 4, exponent < 0 ? "e-" : "e");
    return put_decimal(end, exponent < 0 ? -exponent : exponent);
}

// Prints `host_text` up to `end`, and exits.
__attribute__((noreturn)) NOINLINE void print_and_exit(const char *end, u32 status) {
    host_request[0] = SYSCALL_WRITE;
    host_request[1] = STDOUT;
    host_request[2] = (u32)host_text;
    host_request[3] = end - host_text;
    fence();
    *(volatile u32 *)&tohost = (u32)host_request;
    while (!*(volatile u32 *)&fromhost) {}
    *(volatile u32 *)&tohost = status << 1 | 1;
    for (;;) __asm__ volatile("wfi");
}

#endif
