// Operations on stretches of vectors, with streams if STREAMED is defined. Each takes at least one
// element, and its results are in memory after a `fence`.
#ifndef VECTORS_H
#define VECTORS_H

#include "snitch.h"

#ifdef STREAMED

// FP instructions on fixed registers. Functions that use it hold no FP values in C variables.
#define FP_ASM(code, ...) \
    __asm__ volatile(code ::__VA_ARGS__ : "memory", "fa0", "fa1", "fa2", "fa3", "fa4", "fa5", "fa6", "fa7", "ft3", "ft4", "ft5")

// Gives all streamers `count` elements, a word apart or at 16-bit indices.
INLINE void vector_streams(u32 count) {
    STREAM_SET(ALL_STREAMS, BOUND, count - 1);
    STREAM_SET(ALL_STREAMS, STRIDE, WORD);
    STREAM_SET(ALL_STREAMS, IDX_CFG, INDEX_U16);
}

// Runs one instruction that writes stream 1 `count` times, and waits for its results.
#define VECTOR_LOOP(count, instruction)                            \
    do {                                                           \
        streams_on();                                              \
        FP_ASM("frep.o %0, 1, 0, 0\n" instruction, "r"((count) - 1)); \
        streams_off();                                             \
        stream_wait(1);                                            \
    } while (0)

INLINE void vector_gather(word *out, const word *from, const u16 *indices, u32 count) {
    vector_streams(count);
    STREAM_SET(0, IDX_BASE, from);
    STREAM_SET(0, GATHER, indices);
    STREAM_SET(1, WRITE, out);
    VECTOR_LOOP(count, "fmv" FMT "ft1, ft0");
}

INLINE void vector_scatter(word *out, const u16 *indices, const word *from, u32 count) {
    vector_streams(count);
    STREAM_SET(2, READ, from);
    STREAM_SET(1, IDX_BASE, out);
    STREAM_SET(1, SCATTER, indices);
    VECTOR_LOOP(count, "fmv" FMT "ft1, ft2");
}

INLINE void vector_multiply(word *out, const word *a, const word *b, u32 count) {
    vector_streams(count);
    STREAM_SET(0, READ, a);
    STREAM_SET(2, READ, b);
    STREAM_SET(1, WRITE, out);
    VECTOR_LOOP(count, "fmul" FMT "ft1, ft0, ft2");
}

#else

INLINE void vector_gather(word *out, const word *from, const u16 *indices, u32 count) {
    for (u32 i = 0; i < count; i++) out[i].value = from[indices[i]].value;
}

INLINE void vector_scatter(word *out, const u16 *indices, const word *from, u32 count) {
    for (u32 i = 0; i < count; i++) out[indices[i]].value = from[i].value;
}

INLINE void vector_multiply(word *out, const word *a, const word *b, u32 count) {
    for (u32 i = 0; i < count; i++) out[i].value = a[i].value * b[i].value;
}

#endif
#endif
