// QDLDL's solve as the compiler makes it.
#include "vanilla.h"

INLINE void eliminate(const struct vanilla *v, u32 column, u32 hart, u32 cores) {
    word *x = v->x;
    real value = x[column].value;
    for (u32 k = v->starts[column] + hart, end = v->starts[column + 1]; k < end; k += cores)
        x[v->rows[k]].value -= v->values[k].value * value;
}

INLINE void substitute(const struct vanilla *v, u32 column, u32 hart, u32 cores, word *out) {
    real sum = hart == 0 ? v->x[column].value : 0;
    for (u32 k = v->starts[column] + hart, end = v->starts[column + 1]; k < end; k += cores)
        sum -= v->values[k].value * v->x[v->rows[k]].value;
    out->value = sum;
}
