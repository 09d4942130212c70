// A generated solver's root table, and the transfers between it and plain arrays. Both the
// stand-alone program and the exported library build on it. src/solver/program.rs writes the table.
#ifndef PROGRAM_H
#define PROGRAM_H

#include "admm.h"

struct program {
    u32 dma_hart, size;
    const void *solve_argument;
    word *rhs;
    const word *solution;
    const struct admm *admm;  // null for a linear system
};

// The DMA core starts these transfers. A boxed value is the low half of its word.
INLINE void copy_in(word *to, const volatile real *from, u32 count) {
    if (!count) return;
    if (WORD == sizeof(real)) dma_start(to, from, count * WORD);
    else dma_start_2d(to, from, sizeof(real), WORD, sizeof(real), count);
}

INLINE void copy_out(volatile real *to, const word *from, u32 count) {
    if (!count) return;
    if (WORD == sizeof(real)) dma_start(to, from, count * WORD);
    else dma_start_2d(to, from, sizeof(real), sizeof(real), WORD, count);
}

NOINLINE void load_vectors(const struct admm *a, const real *q, const real *l, const real *u) {
    copy_in(a->q, q, a->variables);
    copy_in(a->l, l, a->constraints);
    copy_in(a->u, u, a->constraints);
    dma_wait();
}

// Either array may be null.
NOINLINE void store_answer(const struct admm *a, real *x, real *y) {
    if (x) copy_out(x, a->q, a->variables);
    if (y) copy_out(y, a->l, a->constraints);
    dma_wait();
}

// Zeroes x, z and w for a cold start, from the TCDM's first contents: `image` is the copy of the
// TCDM from `tcdm` on. Shares are padded, so whole blocks are copied.
NOINLINE void forget_iterates(const struct admm *a, const char *image, const void *tcdm) {
    dma_start(a->x, image + ((char *)a->x - (char *)tcdm), (char *)a->q - (char *)a->x);
    if (a->constraints) dma_start(a->z, image + ((char *)a->z - (char *)tcdm), (char *)a->l - (char *)a->z);
    dma_wait();
}

#endif
