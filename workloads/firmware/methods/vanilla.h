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

// The entries of a column that one core takes; none unless `first` is below `end`.
struct part {
    u32 first, end;
};

INLINE struct part part_of(const struct vanilla *v, u32 column, u32 hart, u32 cores);
// Starts this core's part of x -= L[:, column] x[column].
INLINE void eliminate(const struct vanilla *v, u32 column, struct part part, u32 cores);
INLINE void await_elimination(void);
// Starts this core's part of x[column] - L[:, column] . x.
INLINE void substitute(const struct vanilla *v, u32 column, struct part part, u32 hart, u32 cores, word *out);
INLINE void await_substitution(void);

INLINE void finish_step(u32 cores) {
    if (cores > 1) {
        fence();
        barrier();
    }
}

// The parts are padded with zeros to a multiple of four.
INLINE void add_parts(word *out, const word *parts, u32 count) {
    real even = 0, odd = 0;
    for (const word *end = parts + count; parts < end; parts += 4) {
        real a = parts[0].value + parts[1].value, b = parts[2].value + parts[3].value;
        even += a;
        odd += b;
    }
    out->value = even + odd;
}

// Each core finds its part of the next column while the FPU is busy with this one.
INLINE void solve_on(const struct vanilla *tables, u32 hart, u32 cores) {
    const struct vanilla copy = *tables, *v = &copy;  // so that barriers do not reload it
    u32 first = v->shares[hart], count = v->shares[hart + 1] - first, last = v->size - 1;
    if (v->order) {
        if (count) vector_gather(v->x + first, v->vector, v->order + first, count);
        finish_step(cores);
    }
#ifdef STREAMED
    vector_streams(1);
    STREAM_SET(ALL_STREAMS, IDX_BASE, v->x);
#endif
    // The last column of L is empty.
    struct part part = part_of(v, 0, hart, cores);
    for (u32 column = 0; column < last; column++) {
        eliminate(v, column, part, cores);
        part = part_of(v, column + 1, hart, cores);
        await_elimination();
        finish_step(cores);
    }
    if (count) vector_multiply(v->x + first, v->x + first, v->inverse_diagonal + first, count);
    if (last) part = part_of(v, last - 1, hart, cores);
    finish_step(cores);
    for (u32 column = last; column--;) {
        substitute(v, column, part, hart, cores, cores > 1 ? v->partial_sums + hart : v->x + column);
        if (column) part = part_of(v, column - 1, hart, cores);
        await_substitution();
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
