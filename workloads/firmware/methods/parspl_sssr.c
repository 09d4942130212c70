// ParSPL's kernels with streams and hardware loops. Streams stay on for the whole solve. Streams 0
// and 2 only ever read and stream 1 only writes, so none is used while it turns round.
#define STREAMED 1
#include "parspl.h"

INLINE void start_solve(void) {
    vector_streams(1);
    streams_on();
    FP_ASM(FROM_INT "ft3, zero");  // stays zero
}

// Every kernel ends with a store or with a write to stream 1, so after this it has consumed all that
// it streamed, and what the dense kernels changed can be put back.
INLINE void begin(u32 barriers) {
    stream_wait(1);
    fence();
    STREAM_SET(0, REPEAT, 0);
    STREAM_SET(2, STRIDE, WORD);
    for (; barriers; barriers--) barrier();
}

INLINE void finish_solve(const struct task *task) {
    streams_off();
    begin(task->barriers_before);
}

#define REPEAT_ONE(last, instruction) FP_ASM("frep.o %0, 1, 0, 0\n" instruction, "r"(last))

INLINE void gather(const struct task *task) {
    struct task t = *task;
    begin(t.barriers_before);
    STREAM_SET(ALL_STREAMS, BOUND, t.count - 1);
    STREAM_SET(0, IDX_BASE, t.permute.from);
    STREAM_SET(0, GATHER, t.permute.indices);
    STREAM_SET(1, WRITE, t.permute.out);
    REPEAT_ONE(t.count - 1, "fmv" FMT "ft1, ft0");
}

INLINE void scatter(const struct task *task) {
    struct task t = *task;
    begin(t.barriers_before);
    STREAM_SET(ALL_STREAMS, BOUND, t.count - 1);
    STREAM_SET(2, READ, t.permute.from);
    STREAM_SET(1, IDX_BASE, t.permute.out);
    STREAM_SET(1, SCATTER, t.permute.indices);
    REPEAT_ONE(t.count - 1, "fmv" FMT "ft1, ft2");
}

INLINE void scale(const struct task *task) {
    struct task t = *task;
    begin(t.barriers_before);
    STREAM_SET(ALL_STREAMS, BOUND, t.count - 1);
    STREAM_SET(0, READ, t.scale.vector);
    STREAM_SET(2, READ, t.scale.factors);
    STREAM_SET(1, WRITE, t.scale.vector);
    REPEAT_ONE(t.count - 1, "fmul" FMT "ft1, ft0, ft2");
}

INLINE void mapping(const struct task *task, word *x, u32 backward) {
    struct task t = *task;
    begin(t.barriers_before);
    STREAM_SET(ALL_STREAMS, IDX_BASE, x);
    STREAM_SET(0, BOUND, 2 * t.count - 1);
    STREAM_SET(0, GATHER, t.mapping.pairs);
    STREAM_SET(ALL_STREAMS, BOUND, t.count - 1);
    STREAM_SET(2, READ, t.mapping.values);
    STREAM_SET(1, SCATTER, t.mapping.targets);
    FP_ASM("frep.o %0, 2, 0, 0\nfmv" FMT "fa0, ft0", "r"(t.count - 1));
    if (backward) FP_ASM("fnmsub" FMT "ft1, ft2, ft0, fa0");
    else FP_ASM("fnmsub" FMT "ft1, ft2, fa0, ft0");
}

INLINE void clear(const struct task *task) {
    struct task t = *task;
    begin(t.barriers_before);
    STREAM_SET(1, BOUND, t.count - 1);
    STREAM_SET(1, WRITE, t.clear.copy);
    REPEAT_ONE(t.count - 1, "fmv" FMT "ft1, ft3");
}

// Both Collist kernels load a column's record one turn ahead, so each list ends with a spare.
INLINE void collist_forward(const struct task *task) {
    struct task t = *task;
    const u16 *rows = t.collist.rows;
    const struct column *column = t.collist.columns, *end = column + t.count;
    word *unknown = column->unknown;
    u32 last = column->last;
    begin(t.barriers_before);
    STREAM_SET(2, BOUND, t.collist.entries - 1);
    STREAM_SET(2, READ, t.collist.values);
    STREAM_SET(ALL_STREAMS, IDX_BASE, t.collist.target);
    do {
        FP_ASM(FLOAD "fa0, 0(%0)", "r"(unknown));
        unknown = column[1].unknown;
        u32 next_last = column[1].last;
        STREAM_SET(1, BOUND, last);
        STREAM_SET(1, SCATTER, rows);
        // This write stalls until the scatter just queued has begun, so the one before it, which
        // may share rows with this column, is in memory when the gather starts.
        STREAM_SET(ALL_STREAMS, BOUND, last);
        STREAM_SET(0, GATHER, rows);
        REPEAT_ONE(last, "fnmsub" FMT "ft1, fa0, ft2, ft0");
        rows += last + 1;
        last = next_last;
    } while (++column != end);
}

// Indices come no faster than two in three cycles on a 32-bit cluster, so few sums hide the latency.
INLINE void collist_dots(const struct task *task, word *x, u32 sums) {
    struct task t = *task;
    const struct column *column = t.collist.columns, *end = column + t.count;
    word *unknown = column->unknown;
    u32 last = column->last;
    begin(t.barriers_before);
    STREAM_SET(ALL_STREAMS, BOUND, t.collist.entries - 1);
    STREAM_SET(0, IDX_BASE, x);
    STREAM_SET(0, GATHER, t.collist.rows);
    STREAM_SET(2, READ, t.collist.values);
    FP_ASM(FLOAD "fa0, 0(%0)\nfmv" FMT "fa1, ft3\nfmv" FMT "fa2, ft3", "r"(unknown));
    do {
        word *next = column[1].unknown;
        FP_ASM("frep.o %0, 1, %1 - 1, 9\nfnmsub" FMT "fa0, ft0, ft2, fa0", "r"(last), "i"(sums));
        last = column[1].last;
        FP_ASM("fadd" FMT "ft4, fa0, fa1\n"
               FLOAD "fa0, 0(%0)\n"
               "fmv" FMT "fa1, ft3\n"
               ".if %2 == 3\nfadd" FMT "ft4, ft4, fa2\nfmv" FMT "fa2, ft3\n.endif\n"
               FSTORE "ft4, 0(%1)", "r"(next), "r"(unknown), "i"(sums));
        unknown = next;
    } while (++column != end);
}

INLINE void collist_backward(const struct task *task, word *x, u32 lanes) {
    if (lanes == 3) collist_dots(task, x, 2);
    else collist_dots(task, x, 3);
}

// Runs `code` for the first `count` accumulators fa0, fa1, ...; \lane is the number of each.
#define EACH_LANE(count, rows, code)                                                     \
    FP_ASM(".irp lane, 0, 1, 2, 3, 4, 5, 6, 7\n.if \\lane < %1\n" code "\n.endif\n.endr", \
           "r"(rows), "i"(count), "i"(WORD))
#define LOAD_LANE FLOAD "fa\\lane, \\lane * %2(%0)"
#define STORE_LANE FSTORE "fa\\lane, \\lane * %2(%0)"

// The same where `count` is only known at run time, and the other lanes' rows are another core's.
#define FIRST_LANES(lanes, count, rows, code)                                                         \
    do {                                                                                              \
        if (__builtin_expect((count) >= (lanes), 1)) EACH_LANE(lanes, rows, code);                    \
        else                                                                                          \
            __asm__ volatile(".irp lane, 0, 1, 2, 3, 4, 5, 6\n.if \\lane < %1 - 1\n" code "\n"        \
                             "li t6, \\lane + 1\nbeq t6, %3, 1f\n.endif\n.endr\n1:" ::"r"(rows),      \
                             "i"(lanes), "i"(WORD), "r"(count) : "memory", "t6");                     \
    } while (0)

// The stagger count is part of the instruction, so each lane count has its own copy of a kernel.
#define WITH_LANES(lanes, kernel, task)       \
    do {                                      \
        if (lanes == 3) kernel(task, 3);      \
        else if (lanes == 4) kernel(task, 4); \
        else if (lanes == 5) kernel(task, 5); \
        else kernel(task, 8);                 \
    } while (0)

// The private copies are padded to whole groups of lanes. Strides are relative.
INLINE void reduce_lanes(const struct task *task, u32 lanes) {
    struct task t = *task;
    word *target = t.reduce.target;
    const word *copies = t.reduce.copies;
    u32 last = t.reduce.copy_count * lanes - 1;
    int32_t rows = t.count;
    begin(t.barriers_before);
    STREAM_SET(2, BOUND, lanes - 1);
    STREAM_SET(2, BOUND + 1, t.reduce.copy_count - 1);
    STREAM_SET(2, STRIDE + 1, t.reduce.pitch - (lanes - 1) * WORD);
    do {
        STREAM_SET(2, READ + 1, copies);
        FIRST_LANES((int32_t)lanes, rows, target, LOAD_LANE);
        FP_ASM("frep.o %0, 1, %1 - 1, 3\nfadd" FMT "fa0, fa0, ft2", "r"(last), "i"(lanes));
        FIRST_LANES((int32_t)lanes, rows, target, STORE_LANE);
        target += lanes, copies += lanes, rows -= lanes;
    } while (rows > 0);
}

INLINE void reduce(const struct task *task, u32 lanes) { WITH_LANES(lanes, reduce_lanes, task); }

// Stream 2 walks a group of rows column by column, and stream 0 repeats each input for all of them.
INLINE void diaginv_lanes(const struct task *task, u32 lanes) {
    const struct row_group *next = task->diaginv.groups, *end = next + task->count;
    begin(task->barriers_before);
    STREAM_SET(0, REPEAT, lanes - 1);
    STREAM_SET(2, BOUND, lanes - 1);
    do {
        struct row_group group = *next;
        EACH_LANE(lanes, 0, "fmv" FMT "fa\\lane, ft3");
        STREAM_SET(0, BOUND, group.last);
        STREAM_SET(0, READ, group.input);
        STREAM_SET(2, STRIDE, group.row_step);
        STREAM_SET(2, STRIDE + 1, group.next_step);
        STREAM_SET(2, BOUND + 1, group.last);
        STREAM_SET(2, READ + 1, group.matrix);
        FP_ASM("frep.o %0, 1, %1 - 1, 9\nfmadd" FMT "fa0, ft0, ft2, fa0", "r"((group.last + 1) * lanes - 1), "i"(lanes));
        FIRST_LANES(lanes, (u32)group.rows, group.output, STORE_LANE);
    } while (++next != end);
}

INLINE void diaginv(const struct task *task, u32 lanes) { WITH_LANES(lanes, diaginv_lanes, task); }
