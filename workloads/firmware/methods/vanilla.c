// QDLDL's solve as the compiler makes it. The cores take the entries of a column in turn.
#include "vanilla.h"

INLINE struct part part_of(const struct vanilla *v, u32 column, u32 hart, u32 cores) {
    (void)cores;
    return (struct part){v->starts[column] + hart, v->starts[column + 1]};
}

INLINE void eliminate(const struct vanilla *v, u32 column, struct part part, u32 cores) {
    word *x = v->x;
    real value = x[column].value;
    for (u32 k = part.first; k < part.end; k += cores) x[v->rows[k]].value -= v->values[k].value * value;
}

INLINE void substitute(const struct vanilla *v, u32 column, struct part part, u32 hart, u32 cores, word *out) {
    real sum = hart == 0 ? v->x[column].value : 0;
    for (u32 k = part.first; k < part.end; k += cores) sum -= v->values[k].value * v->x[v->rows[k]].value;
    out->value = sum;
}

// A core's own loads and stores stay in order.
INLINE void await_elimination(void) {}
INLINE void await_substitution(void) {}
