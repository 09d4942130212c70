// ParSPL's solve: each hart works through its own list of tasks, with barriers between the shards.
// src/solver/parspl/tables.rs writes the tables.
#include "../solver.h"
#include "../vectors.h"

enum task_kind {
    TASK_END, TASK_WAIT, TASK_GATHER, TASK_SCATTER, TASK_SCALE, TASK_MAPPING_FORWARD, TASK_MAPPING_BACKWARD,
    TASK_CLEAR, TASK_COLLIST_FORWARD, TASK_COLLIST_BACKWARD, TASK_REDUCE, TASK_DIAGINV,
};

// A column of a Collist tile: where its unknown lies in x, and its number of entries less one.
struct column {
    u16 slot, last;
};

// Some adjacent rows of the product with an inverted triangle, or with its transpose.
struct row_group {
    const word *matrix, *input;
    word *output;
    u16 rows, last;               // `last` is the number of columns less one
    int16_t row_step, next_step;  // bytes to the next row, and from the last lane to the next column
};

struct task {
    u16 kind, barriers_after;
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

NOINLINE void mapping_forward(const struct task *task, word *x);
NOINLINE void mapping_backward(const struct task *task, word *x);
NOINLINE void collist_forward(const struct task *task, word *x);
NOINLINE void collist_backward(const struct task *task, word *x, u32 lanes);
NOINLINE void reduce(const struct task *task, u32 lanes);
NOINLINE void diaginv(const struct task *task, u32 lanes);
NOINLINE void clear(word *copy, u32 count);

NOINLINE void vector_task(const struct task *t) {
    if (t->kind == TASK_GATHER) vector_gather(t->permute.out, t->permute.from, t->permute.indices, t->count);
    else if (t->kind == TASK_SCATTER) vector_scatter(t->permute.out, t->permute.indices, t->permute.from, t->count);
    else vector_multiply(t->scale.vector, t->scale.vector, t->scale.factors, t->count);
}

static void solve(const void *argument, const char *external, u32 hart) {
    const struct parspl *tables = argument;
    word *x = tables->x;
    u32 lanes = tables->lanes;
    (void)external;
    for (const struct task *task = tables->tasks[hart];; task++) {
        u32 barriers = task->barriers_after;
        switch (task->kind) {
        case TASK_END: return;
        case TASK_WAIT: break;
        case TASK_MAPPING_FORWARD: mapping_forward(task, x); break;
        case TASK_MAPPING_BACKWARD: mapping_backward(task, x); break;
        case TASK_CLEAR: clear(task->clear.copy, task->count); break;
        case TASK_COLLIST_FORWARD: collist_forward(task, x); break;
        case TASK_COLLIST_BACKWARD: collist_backward(task, x, lanes); break;
        case TASK_REDUCE: reduce(task, lanes); break;
        case TASK_DIAGINV: diaginv(task, lanes); break;
        default: vector_task(task);
        }
        fence();
        while (barriers--) barrier();
    }
}
