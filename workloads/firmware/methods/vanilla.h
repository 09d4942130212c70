// QDLDL's solve, column by column. On several cores each column is split between them, so there is
// a barrier after each on the way forward, and two, round the sum of the parts, on the way back.
// src/solver/vanilla.rs writes the tables.
#include "../solver.h"
#include "../vectors.h"

#ifdef STREAMED
typedef u16 row_index;
#else
typedef u32 row_index;
#endif

struct vanilla {
    u32 cores, size, barriers;
    const u32 *shares;  // core i permutes and scales the entries from shares[i] to shares[i + 1]
    const u32 *starts;
    const row_index *rows;
    const word *values, *inverse_diagonal;
    const u16 *part_lengths;  // with streams, a core's part of each column is this many adjacent entries
    word *x, *partial_sums;
    const u16 *order;  // null to solve in x, without the permutations
    word *vector;      // the right-hand side, then the solution
};

// This core's part of x -= L[:, column] x[column].
INLINE void eliminate(const struct vanilla *v, u32 column, u32 hart, u32 cores);
// This core's part of x[column] - L[:, column] . x.
INLINE void substitute(const struct vanilla *v, u32 column, u32 hart, u32 cores, word *out);

INLINE void finish_step(u32 cores) {
    if (cores > 1) {
        fence();
        barrier();
    }
}

NOINLINE void add_parts(word *out, const word *parts, u32 count) {
    real sum = parts[0].value;
    for (u32 i = 1; i < count; i++) sum += parts[i].value;
    out->value = sum;
}

INLINE void solve_on(const struct vanilla *tables, u32 hart, u32 cores) {
    const struct vanilla copy = *tables, *v = &copy;  // so that barriers do not reload it
    u32 first = v->shares[hart], count = v->shares[hart + 1] - first;
    if (v->order) {
        if (count) vector_gather(v->x + first, v->vector, v->order + first, count);
        finish_step(cores);
    }
#ifdef STREAMED
    vector_streams(1);
    STREAM_SET(ALL_STREAMS, IDX_BASE, v->x);
#endif
    for (u32 column = 0; column < v->size; column++) {
        if (v->starts[column] == v->starts[column + 1]) continue;
        eliminate(v, column, hart, cores);
        finish_step(cores);
    }
    if (count) vector_multiply(v->x + first, v->x + first, v->inverse_diagonal + first, count);
    finish_step(cores);
    for (u32 column = v->size; column--;) {
        if (v->starts[column] == v->starts[column + 1]) continue;
        substitute(v, column, hart, cores, cores > 1 ? v->partial_sums + hart : v->x + column);
        finish_step(cores);
        if (cores > 1 && hart == 0) add_parts(v->x + column, v->partial_sums, cores);
        finish_step(cores);
    }
    if (v->order && count) vector_scatter(v->vector, v->order + first, v->x + first, count);
    fence();
    barrier();
}

NOINLINE void solve_alone(const struct vanilla *v) { solve_on(v, 0, 1); }

NOINLINE void solve_together(const struct vanilla *v, u32 hart) {
    __builtin_assume(v->cores > 1);
    solve_on(v, hart, v->cores);
}

static void solve(const void *argument, const char *external, u32 hart) {
    const struct vanilla *v = argument;
    (void)external;
    if (hart >= v->cores) {
        for (u32 left = v->barriers; left; left--) barrier();
    } else if (v->cores == 1) {
        solve_alone(v);
    } else {
        solve_together(v, hart);
    }
}
