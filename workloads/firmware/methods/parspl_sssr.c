// ParSPL's kernels with streams and hardware loops. Streams 0 and 2 only ever read here, and each
// kernel that writes through stream 1 waits for it, so no stream is used while it turns round.
#define STREAMED 1
#include "parspl.h"

INLINE void stream_mapping(const struct task *task, word *x) {
    vector_streams(task->count);
    STREAM_SET(ALL_STREAMS, IDX_BASE, x);
    STREAM_SET(0, BOUND, 2 * task->count - 1);
    STREAM_SET(0, GATHER, task->mapping.pairs);
    STREAM_SET(2, READ, task->mapping.values);
    STREAM_SET(1, SCATTER, task->mapping.targets);
    streams_on();
}

static void mapping_forward(const struct task *task, word *x) {
    stream_mapping(task, x);
    FP_ASM("frep.o %0, 2, 0, 0\nfmv" FMT "fa0, ft0\nfnmsub" FMT "ft1, ft2, fa0, ft0", "r"(task->count - 1));
    streams_off();
    stream_wait(1);
}

static void mapping_backward(const struct task *task, word *x) {
    stream_mapping(task, x);
    FP_ASM("frep.o %0, 2, 0, 0\nfmv" FMT "fa0, ft0\nfnmsub" FMT "ft1, ft2, ft0, fa0", "r"(task->count - 1));
    streams_off();
    stream_wait(1);
}

static void clear(word *copy, u32 count) {
    vector_streams(count);
    STREAM_SET(1, WRITE, copy);
    FP_ASM(FROM_INT "fa0, zero");
    VECTOR_LOOP(count, "fmv" FMT "ft1, fa0");
}

static void collist_forward(const struct task *task, word *x) {
    const u16 *rows = task->collist.rows;
    const struct column *column = task->collist.columns, *end = column + task->count;
    vector_streams(task->collist.entries);
    STREAM_SET(2, READ, task->collist.values);
    STREAM_SET(ALL_STREAMS, IDX_BASE, task->collist.target);
    streams_on();
    do {
        u32 last = column->last;
        FP_ASM(FLOAD "fa0, 0(%0)", "r"(x + column->slot));
        STREAM_SET(1, BOUND, last);
        STREAM_SET(1, SCATTER, rows);
        // This write stalls until the scatter just queued has begun, so the one before it, which
        // may share rows with this column, is in memory when the gather starts.
        STREAM_SET(ALL_STREAMS, BOUND, last);
        STREAM_SET(0, GATHER, rows);
        FP_ASM("frep.o %0, 1, 0, 0\nfnmsub" FMT "ft1, fa0, ft2, ft0", "r"(last));
        rows += last + 1;
    } while (++column < end);
    streams_off();
    stream_wait(1);
}

// Indices come no faster than two in three cycles on a 32-bit cluster, so few sums hide the latency.
// The next column's start is loaded while this one's sums are added; the list ends with a spare.
INLINE void collist_dots(const struct task *task, word *x, u32 sums) {
    const struct column *column = task->collist.columns, *end = column + task->count;
    word *unknown = x + column->slot;
    FP_ASM(FROM_INT "ft3, zero\n" FLOAD "fa0, 0(%0)\nfmv" FMT "fa1, ft3\nfmv" FMT "fa2, ft3", "r"(unknown));
    do {
        word *next = x + column[1].slot;
        FP_ASM("frep.o %0, 1, %3 - 1, 9\n"
               "fnmsub" FMT "fa0, ft0, ft2, fa0\n"
               "fadd" FMT "ft4, fa0, fa1\n"
               FLOAD "fa0, 0(%1)\n"
               "fmv" FMT "fa1, ft3\n"
               ".if %3 == 3\nfadd" FMT "ft4, ft4, fa2\nfmv" FMT "fa2, ft3\n.endif\n"
               FSTORE "ft4, 0(%2)", "r"((u32)column->last), "r"(next), "r"(unknown), "i"(sums));
        unknown = next;
    } while (++column < end);
}

static void collist_backward(const struct task *task, word *x, u32 lanes) {
    vector_streams(task->collist.entries);
    STREAM_SET(0, IDX_BASE, x);
    STREAM_SET(0, GATHER, task->collist.rows);
    STREAM_SET(2, READ, task->collist.values);
    streams_on();
    if (lanes == 3) collist_dots(task, x, 2);
    else collist_dots(task, x, 3);
    streams_off();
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
#define WITH_LANES(lanes, kernel, task)         \
    do {                                        \
        streams_on();                           \
        if (lanes == 3) kernel(task, 3);        \
        else if (lanes == 4) kernel(task, 4);   \
        else if (lanes == 5) kernel(task, 5);   \
        else kernel(task, 8);                   \
        streams_off();                          \
    } while (0)

// The private copies are padded to whole groups of lanes. Strides are relative.
INLINE void reduce_lanes(const struct task *task, u32 lanes) {
    word *target = task->reduce.target;
    const word *copies = task->reduce.copies;
    u32 last = task->reduce.copy_count * lanes - 1;
    STREAM_SET(2, BOUND, lanes - 1);
    STREAM_SET(2, STRIDE, WORD);
    STREAM_SET(2, BOUND + 1, task->reduce.copy_count - 1);
    STREAM_SET(2, STRIDE + 1, task->reduce.pitch - (lanes - 1) * WORD);
    for (int32_t rows = task->count; rows > 0; rows -= lanes, target += lanes, copies += lanes) {
        STREAM_SET(2, READ + 1, copies);
        FIRST_LANES((int32_t)lanes, rows, target, LOAD_LANE);
        FP_ASM("frep.o %0, 1, %1 - 1, 3\nfadd" FMT "fa0, fa0, ft2", "r"(last), "i"(lanes));
        FIRST_LANES((int32_t)lanes, rows, target, STORE_LANE);
    }
}

static void reduce(const struct task *task, u32 lanes) { WITH_LANES(lanes, reduce_lanes, task); }

// Stream 2 walks a group of rows column by column, and stream 0 repeats each input for all of them.
INLINE void stream_group(const struct row_group *group) {
    STREAM_SET(2, STRIDE, group->row_step);
    STREAM_SET(2, STRIDE + 1, group->next_step);
    STREAM_SET(2, BOUND + 1, group->last);
    STREAM_SET(2, READ + 1, group->matrix);
    STREAM_SET(0, BOUND, group->last);
    STREAM_SET(0, READ, group->input);
}

INLINE void diaginv_lanes(const struct task *task, u32 lanes) {
    const struct row_group *group = task->diaginv.groups, *end = group + task->count;
    STREAM_SET(0, REPEAT, lanes - 1);
    STREAM_SET(0, STRIDE, WORD);
    STREAM_SET(2, BOUND, lanes - 1);
    FP_ASM(FROM_INT "ft3, zero");
    do {
        stream_group(group);
        EACH_LANE(lanes, 0, "fmv" FMT "fa\\lane, ft3");
        FP_ASM("frep.o %0, 1, %1 - 1, 9\nfmadd" FMT "fa0, ft0, ft2, fa0", "r"((group->last + 1) * lanes - 1), "i"(lanes));
        FIRST_LANES(lanes, (u32)group->rows, group->output, STORE_LANE);
    } while (++group < end);
}

static void diaginv(const struct task *task, u32 lanes) {
    WITH_LANES(lanes, diaginv_lanes, task);
    fence();  // the stores come after the last repetition, which a new count would cut short
    STREAM_SET(0, REPEAT, 0);
}
