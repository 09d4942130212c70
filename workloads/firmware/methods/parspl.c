// ParSPL's kernels as the compiler makes them.
#include "parspl.h"

INLINE void mapping(const struct task *task, word *x, u32 source) {
    const u16 *pair = task->mapping.pairs;
    for (const word *value = task->mapping.values, *end = value + task->count; value < end; value++, pair += 2)
        x[pair[1 - source]].value -= value->value * x[pair[source]].value;
}

static void mapping_forward(const struct task *task, word *x) { mapping(task, x, 0); }

static void mapping_backward(const struct task *task, word *x) { mapping(task, x, 1); }

static void clear(word *copy, u32 count) {
    for (u32 i = 0; i < count; i++) copy[i].value = 0;
}

static void collist_forward(const struct task *task, word *x) {
    const word *value = task->collist.values;
    const u16 *row = task->collist.rows;
    word *target = task->collist.target;
    for (const struct column *column = task->collist.columns, *end = column + task->count; column < end; column++) {
        real factor = x[column->slot].value;
        for (const u16 *last = row + column->last; row <= last;) target[*row++].value -= value++->value * factor;
    }
}

static void collist_backward(const struct task *task, word *x, u32 lanes) {
    const word *value = task->collist.values;
    const u16 *row = task->collist.rows;
    (void)lanes;
    for (const struct column *column = task->collist.columns, *end = column + task->count; column < end; column++) {
        real sum = x[column->slot].value;
        for (const u16 *last = row + column->last; row <= last;) sum -= value++->value * x[*row++].value;
        x[column->slot].value = sum;
    }
}

INLINE const word *step(const word *from, int32_t bytes) { return (const word *)((const char *)from + bytes); }

static void reduce(const struct task *task, u32 lanes) {
    (void)lanes;
    for (u32 row = 0; row < task->count; row++) {
        real sum = task->reduce.target[row].value;
        const word *copy = task->reduce.copies + row;
        for (u32 left = task->reduce.copy_count; left; left--, copy = step(copy, task->reduce.pitch)) sum += copy->value;
        task->reduce.target[row].value = sum;
    }
}

// Without streams there is one lane, so each group is one row.
static void diaginv(const struct task *task, u32 lanes) {
    (void)lanes;
    for (const struct row_group *group = task->diaginv.groups, *end = group + task->count; group < end; group++) {
        real sum = 0;
        const word *entry = group->matrix;
        for (const word *input = group->input, *last = input + group->last; input <= last; input++) {
            sum += entry->value * input->value;
            entry = step(entry, group->next_step);
        }
        group->output->value = sum;
    }
}
