// QDLDL's solve with each core's part of a column in streams.
#define STREAMED 1
#include "vanilla.h"

// Launches the gather of x and the values for this core's part of a column, and gives its length.
INLINE u32 stream_part(const struct vanilla *v, u32 column, u32 hart, u32 cores, const u16 **rows) {
    u32 first = v->starts[column], end = v->starts[column + 1];
    if (cores > 1) {
        u32 part = v->part_lengths[column];
        first += hart * part;
        if (first + part < end) end = first + part;
    }
    if (first >= end) return 0;
    *rows = v->rows + first;
    STREAM_SET(ALL_STREAMS, BOUND, end - first - 1);
    STREAM_SET(0, GATHER, *rows);
    STREAM_SET(2, READ, v->values + first);
    return end - first;
}

INLINE void eliminate(const struct vanilla *v, u32 column, u32 hart, u32 cores) {
    const u16 *rows;
    u32 count = stream_part(v, column, hart, cores, &rows);
    if (!count) return;
    STREAM_SET(1, SCATTER, rows);
    FP_ASM(FLOAD "ft3, 0(%0)", "r"(v->x + column));
    VECTOR_LOOP(count, "fnmsub" FMT "ft1, ft3, ft2, ft0");
}

INLINE void substitute(const struct vanilla *v, u32 column, u32 hart, u32 cores, word *out) {
    const u16 *rows;
    u32 count = stream_part(v, column, hart, cores, &rows);
    if (hart == 0) FP_ASM(FLOAD "fa0, 0(%0)", "r"(v->x + column));
    else FP_ASM(FROM_INT "fa0, zero");
    if (count) {
        streams_on();
        FP_ASM(FROM_INT "fa1, zero\n"
               "frep.o %0, 1, 1, 9\n"
               "fnmsub" FMT "fa0, ft0, ft2, fa0\n"
               "fadd" FMT "fa0, fa0, fa1", "r"(count - 1));
        streams_off();
    }
    FP_ASM(FSTORE "fa0, 0(%0)", "r"(out));
    fence();  // nothing else keeps the next gather behind this store
}
