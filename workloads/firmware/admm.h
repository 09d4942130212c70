// OSQP's ADMM iteration on the scaled problem. It keeps w = y / rho in place of y, which leaves
//     right-hand side = (sigma x - q, z - w), solved for (t, nu)
//     x = alpha t + (1 - alpha) x
//     v = z + (1 - alpha) w + (alpha / rho) nu,  z = clip(v, l, u),  w = v - z.
// It reads and writes the method's vectors through index lists, so no solve needs to permute.
// src/solver/admm.rs writes these tables.
#ifndef ADMM_H
#define ADMM_H

#include "solver.h"
#include "vectors.h"

// Shares start at multiples of this, and the arrays are padded to one.
#define ADMM_BLOCK 4

// The variables and constraints of one core.
struct admm_share {
    u32 first_variable, variables, first_constraint, constraints;
};

// A sparse matrix by rows.
struct admm_rows {
    const u32 *starts;
    const u16 *columns;
    const word *values;
};

// Infinity norms in the problem's own units: each residual, and the largest of its terms.
struct admm_norms {
    word primal, primal_terms, dual, dual_terms;
};

struct admm_status {
    u32 iterations, converged;
    word primal_residual, dual_residual;
};

struct admm_constants {
    word alpha, one_minus_alpha, sigma, one, absolute_tolerance, relative_tolerance;
};

struct admm {
    u32 cores, variables, constraints, iterations;
    u32 check_interval;  // 0 without a termination test
    const struct admm_share *shares;
    const struct admm_constants *constants;
    const void *solve_argument;
    // Where the method takes each entry of the right-hand side and leaves each of the answer.
    word *input;
    const word *output;
    const u16 *variable_inputs, *constraint_inputs, *variable_outputs, *constraint_outputs;
    // A step takes q, l and u in the problem's own units, and leaves x in q and y in l.
    word *x, *q;
    const word *q_scale, *x_scale;
    // These five lie one after another, equally far apart, so that one stream reads them all.
    const word *alpha_over_rho;
    word *z, *w, *l, *u;
    const word *bound_scale, *y_scale;
    // For the termination test, with the scaling undone row by row and rho folded into Aᵀ.
    struct admm_rows a, p, a_transposed;
    const word *z_unscale, *q_unscale;
    struct admm_norms *norms;  // one for each core
    struct admm_status *status;
};

#ifdef STREAMED
#include "admm_streamed.h"
#else

NOINLINE void admm_write_rhs(const struct admm *a, const struct admm_share *share) {
    real sigma = a->constants->sigma.value;
    for (u32 i = share->first_variable, end = i + share->variables; i < end; i++)
        a->input[a->variable_inputs[i]].value = sigma * a->x[i].value - a->q[i].value;
    for (u32 i = share->first_constraint, end = i + share->constraints; i < end; i++)
        a->input[a->constraint_inputs[i]].value = a->z[i].value - a->w[i].value;
}

NOINLINE void admm_update(const struct admm *a, const struct admm_share *share) {
    real alpha = a->constants->alpha.value, rest = a->constants->one_minus_alpha.value;
    for (u32 i = share->first_variable, end = i + share->variables; i < end; i++)
        a->x[i].value = alpha * a->output[a->variable_outputs[i]].value + rest * a->x[i].value;
    for (u32 i = share->first_constraint, end = i + share->constraints; i < end; i++) {
        real nu = a->output[a->constraint_outputs[i]].value;
        real v = a->alpha_over_rho[i].value * nu + a->z[i].value + rest * a->w[i].value;
        real z = REAL_MIN(REAL_MAX(v, a->l[i].value), a->u[i].value);
        a->z[i].value = z;
        a->w[i].value = v - z;
    }
}

#endif

NOINLINE void admm_multiply(word *out, const word *a, const word *b, u32 first, u32 count) {
    if (count) vector_multiply(out + first, a + first, b + first, count);
}

INLINE real admm_row_times(const struct admm_rows *matrix, u32 row, const word *vector) {
    real sum = 0;
    for (u32 k = matrix->starts[row], end = matrix->starts[row + 1]; k < end; k++)
        sum += matrix->values[k].value * vector[matrix->columns[k]].value;
    return sum;
}

// Unlike fmax it keeps a NaN, which must never pass for convergence.
INLINE real admm_widen(real norm, real value) {
    return REAL_ABS(value) > norm || value != value ? REAL_ABS(value) : norm;
}

NOINLINE void admm_measure(const struct admm *a, const struct admm_share *share, struct admm_norms *norms) {
    real residual = 0, terms = 0;
    for (u32 i = share->first_constraint, end = i + share->constraints; i < end; i++) {
        real ax = admm_row_times(&a->a, i, a->x), z = a->z_unscale[i].value * a->z[i].value;
        residual = admm_widen(residual, ax - z);
        terms = REAL_MAX(terms, REAL_MAX(REAL_ABS(ax), REAL_ABS(z)));
    }
    norms->primal.value = residual;
    norms->primal_terms.value = terms;
    residual = terms = 0;
    for (u32 i = share->first_variable, end = i + share->variables; i < end; i++) {
        real px = admm_row_times(&a->p, i, a->x), aty = admm_row_times(&a->a_transposed, i, a->w);
        real q = a->q_unscale[i].value * a->q[i].value;
        residual = admm_widen(residual, px + q + aty);
        terms = REAL_MAX(REAL_MAX(terms, REAL_ABS(q)), REAL_MAX(REAL_ABS(px), REAL_ABS(aty)));
    }
    norms->dual.value = residual;
    norms->dual_terms.value = terms;
}

NOINLINE void admm_judge(const struct admm *a) {
    real primal = 0, primal_terms = 0, dual = 0, dual_terms = 0;
    for (const struct admm_norms *core = a->norms; core < a->norms + a->cores; core++) {
        primal = admm_widen(primal, core->primal.value);
        dual = admm_widen(dual, core->dual.value);
        primal_terms = REAL_MAX(primal_terms, core->primal_terms.value);
        dual_terms = REAL_MAX(dual_terms, core->dual_terms.value);
    }
    real absolute = a->constants->absolute_tolerance.value, relative = a->constants->relative_tolerance.value;
    a->status->primal_residual.value = primal;
    a->status->dual_residual.value = dual;
    a->status->converged = primal < absolute + relative * primal_terms && dual < absolute + relative * dual_terms;
}

INLINE void admm_synchronise(void) {
    fence();
    barrier();
}

// OSQP's termination test. Every hart calls it and gets the same answer.
NOINLINE u32 admm_converged(const struct admm *a, u32 hart) {
    admm_synchronise();
    if (hart < a->cores) admm_measure(a, a->shares + hart, a->norms + hart);
    admm_synchronise();
    if (hart == 0) admm_judge(a);
    admm_synchronise();
    return a->status->converged;
}

// One run of ADMM from the x, z and w that the last one left. Every hart calls it just after a
// barrier, and it returns just after one.
NOINLINE void admm_step(const struct admm *a, const char *external, u32 hart) {
    const struct admm_share *share = hart < a->cores ? a->shares + hart : 0;
    if (share) {
        admm_multiply(a->q, a->q, a->q_scale, share->first_variable, share->variables);
        admm_multiply(a->l, a->l, a->bound_scale, share->first_constraint, share->constraints);
        admm_multiply(a->u, a->u, a->bound_scale, share->first_constraint, share->constraints);
    }
    u32 iteration = 0, next_check = a->check_interval, last = a->iterations;
    while (iteration < last) {
        if (share) admm_write_rhs(a, share);
        admm_synchronise();
        solve(a->solve_argument, external, hart);
        if (share) admm_update(a, share);
        iteration++;
        if (next_check && (iteration == next_check || iteration == last)) {
            if (admm_converged(a, hart)) break;
            next_check += a->check_interval;
        }
    }
    if (share) {
        admm_multiply(a->q, a->x, a->x_scale, share->first_variable, share->variables);
        admm_multiply(a->l, a->w, a->y_scale, share->first_constraint, share->constraints);
    }
    if (hart == 0) a->status->iterations = iteration;
    admm_synchronise();
}

#endif
