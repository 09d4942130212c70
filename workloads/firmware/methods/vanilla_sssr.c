// QDLDL's solve with each core's part of a column, some adjacent entries, in streams.
#define STREAMED 1
#include "vanilla.h"

INLINE struct part part_of(const struct vanilla *v, u32 column, u32 hart, u32 cores) {
    struct part part = {v->starts[column], v->starts[column + 1]};
    if (cores > 1) {
        u32 length = v->part_lengths[column];
        part.first += hart * length;
        if (part.first + length < part.end) part.end = part.first + length;
    }
    __asm__ volatile("" : "+r"(part.first), "+r"(part.end));  // keeps this work ahead of the waiting
    return part;
}

// Launches the gather of x and the values, and gives their number less one.
INLINE u32 stream_part(const struct vanilla *v, struct part part) {
    u32 last = part.end - part.first - 1;
    STREAM_SET(ALL_STREAMS, BOUND, last);
    STREAM_SET(0, GATHER, v->rows + part.first);
    STREAM_SET(2, READ, v->values + part.first);
    return last;
}

INLINE void eliminate(const struct vanilla *v, u32 column, struct part part, u32 cores) {
    (void)cores;
    if (part.first >= part.end) return;
    u32 last = stream_part(v, part);
    STREAM_SET(1, SCATTER, v->rows + part.first);
    streams_on();
    FP_ASM(FLOAD "ft3, 0(%0)\nfrep.o %1, 1, 0, 0\nfnmsub" FMT "ft1, ft3, ft2, ft0", "r"(v->x + column), "r"(last));
}

INLINE void await_elimination(void) {
    streams_off();
    stream_wait(1);
}

INLINE void substitute(const struct vanilla *v, u32 column, struct part part, u32 hart, u32 cores, word *out) {
    u32 has_entries = part.first < part.end, last = has_entries ? stream_part(v, part) : 0;
    (void)cores;
    streams_on();
    if (hart == 0) FP_ASM(FLOAD "fa0, 0(%0)", "r"(v->x + column));
    else FP_ASM(FROM_INT "fa0, zero");
    if (has_entries)
        FP_ASM(FROM_INT "fa1, zero\n"
               "frep.o %0, 1, 1, 9\n"
               "fnmsub" FMT "fa0, ft0, ft2, fa0\n"
               "fadd" FMT "fa0, fa0, fa1", "r"(last));
    FP_ASM(FSTORE "fa0, 0(%0)", "r"(out));
}

INLINE void await_substitution(void) {
    streams_off();
    fence();  // nothing else keeps the next gather behind the store
}
