// ParSPL's solve: each hart works through its own list of tasks, with barriers between the shards.
// src/solver/parspl/tables.rs writes the tables.
#include "../solver.h"
#include "../vectors.h"

enum task_kind {
    TASK_END, TASK_WAIT, TASK_GATHER, TASK_SCATTER, TASK_SCALE, TASK_MAPPING_FORWARD, TASK_MAPPING_BACKWARD,
    TASK_CLEAR, TASK_COLLIST_FORWARD, TASK_COLLIST_BACKWARD, TASK_REDUCE, TASK_DIAGINV,
};

// A column of a Collist tile: its unknown, and its number of entries less one.
struct column {
    word *unknown;
    u32 last;
};

// Some adjacent rows of the product with an inverted triangle, or with its transpose.
struct row_group {
    const word *matrix, *input;
    word *output;
    u16 rows, last;               // `last` is the number of columns less one
    int16_t row_step, next_step;  // bytes to the next row, and from the last lane to the next column
};

struct task {
    u16 kind, barriers_before;
    u32 count;
    union {
        struct { word *out; const word *from; const u16 *indices; } permute;
        struct { word *vector; const word *factors; } scale;
        // Each pair is the slot of an entry's column and of its row; `targets` repeats those written.
        struct { const word *values; const u16 *pairs, *targets; } mapping;
        struct { word *copy; } clear;
        // On the way forward `target` is x, or this core's private copy of some rows of it.
        struct { const word *values; const u16 *rows; const struct column *columns; word *target; u32 entries; } collist;
        struct { word *target; const word *copies; u32 copy_count, pitch; } reduce;
        struct { const struct row_group *groups; } diaginv;
    };
};

struct parspl {
    word *x;
    u32 lanes;  // independent sums that keep the FPU's pipeline full
    const struct task *tasks[];
};

// Waits for this hart's earlier tasks, and then for the other harts if the task starts a new step.
// Each kernel calls it once it has its operands, so that fetching those overlaps the FPU's last work.
INLINE void begin(u32 barriers);

INLINE void pass_barriers(u32 barriers) {
    fence();
    for (; barriers; barriers--) barrier();
}

INLINE void start_solve(void);
INLINE void finish_solve(const struct task *task);
INLINE void gather(const struct task *task);
INLINE void scatter(const struct task *task);
INLINE void scale(const struct task *task);
INLINE void mapping(const struct task *task, word *x, u32 backward);
INLINE void clear(const struct task *task);
INLINE void collist_forward(const struct task *task);
INLINE void collist_backward(const struct task *task, word *x, u32 lanes);
INLINE void reduce(const struct task *task, u32 lanes);
INLINE void diaginv(const struct task *task, u32 lanes);

static void solve(const void *argument, const char *external, u32 hart) {
    const struct parspl *tables = argument;
    const struct task *task = tables->tasks[hart];
    word *x = tables->x;
    u32 lanes = tables->lanes;
    (void)external;
    // A hart without work may have no streams either.
    for (; task->kind == TASK_WAIT; task++) pass_barriers(task->barriers_before);
    if (task->kind == TASK_END) return pass_barriers(task->barriers_before);
    start_solve();
    for (;; task++) {
        switch (task->kind) {
        case TASK_END: return finish_solve(task);
        case TASK_WAIT: begin(task->barriers_before); break;
        case TASK_GATHER: gather(task); break;
        case TASK_SCATTER: scatter(task); break;
        case TASK_SCALE: scale(task); break;
        case TASK_MAPPING_FORWARD: mapping(task, x, 0); break;
        case TASK_MAPPING_BACKWARD: mapping(task, x, 1); break;
        case TASK_CLEAR: clear(task); break;
        case TASK_COLLIST_FORWARD: collist_forward(task); break;
        case TASK_COLLIST_BACKWARD: collist_backward(task, x, lanes); break;
        case TASK_REDUCE: reduce(task, lanes); break;
        case TASK_DIAGINV: diaginv(task, lanes); break;
        default: __builtin_unreachable();
        }
    }
}
