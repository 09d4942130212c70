// ParSPL's kernels as the compiler makes them.
#include "parspl.h"

INLINE void begin(u32 barriers) { pass_barriers(barriers); }

INLINE void start_solve(void) {}

INLINE void finish_solve(const struct task *task) { begin(task->barriers_before); }

INLINE void gather(const struct task *task) {
    begin(task->barriers_before);
    vector_gather(task->permute.out, task->permute.from, task->permute.indices, task->count);
}

INLINE void scatter(const struct task *task) {
    begin(task->barriers_before);
    vector_scatter(task->permute.out, task->permute.indices, task->permute.from, task->count);
}

INLINE void scale(const struct task *task) {
    begin(task->barriers_before);
    vector_multiply(task->scale.vector, task->scale.vector, task->scale.factors, task->count);
}

INLINE void mapping(const struct task *task, word *x, u32 backward) {
    const u16 *pair = task->mapping.pairs;
    begin(task->barriers_before);
    for (const word *value = task->mapping.values, *end = value + task->count; value < end; value++, pair += 2)
        x[pair[1 - backward]].value -= value->value * x[pair[backward]].value;
}

INLINE void clear(const struct task *task) {
    begin(task->barriers_before);
    for (word *entry = task->clear.copy, *end = entry + task->count; entry < end; entry++) entry->value = 0;
}

INLINE void collist_forward(const struct task *task) {
    const word *value = task->collist.values;
    const u16 *row = task->collist.rows;
    word *target = task->collist.target;
    begin(task->barriers_before);
    for (const struct column *column = task->collist.columns, *end = column + task->count; column < end; column++) {
        real factor = column->unknown->value;
        for (const u16 *last = row + column->last; row <= last;) target[*row++].value -= value++->value * factor;
    }
}

INLINE void collist_backward(const struct task *task, word *x, u32 lanes) {
    const word *value = task->collist.values;
    const u16 *row = task->collist.rows;
    (void)lanes;
    begin(task->barriers_before);
    for (const struct column *column = task->collist.columns, *end = column + task->count; column < end; column++) {
        real sum = column->unknown->value;
        for (const u16 *last = row + column->last; row <= last;) sum -= value++->value * x[*row++].value;
        column->unknown->value = sum;
    }
}

INLINE const word *step(const word *from, int32_t bytes) { return (const word *)((const char *)from + bytes); }

INLINE void reduce(const struct task *task, u32 lanes) {
    (void)lanes;
    begin(task->barriers_before);
    for (u32 row = 0; row < task->count; row++) {
        real sum = task->reduce.target[row].value;
        const word *copy = task->reduce.copies + row;
        for (u32 left = task->reduce.copy_count; left; left--, copy = step(copy, task->reduce.pitch)) sum += copy->value;
        task->reduce.target[row].value = sum;
    }
}

// Without streams there is one lane, so each group is one row.
INLINE void diaginv(const struct task *task, u32 lanes) {
    (void)lanes;
    begin(task->barriers_before);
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
