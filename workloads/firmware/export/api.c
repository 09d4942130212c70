// The exported library's functions. `solver_image` and `solver_external` stand before them.
#include "../program.h"

#ifndef __OPTIMIZE__
#error "compile the solver with -O2: its assembly needs constants to be folded"
#endif
#if !defined(__riscv_flen) || (defined(FP64) && __riscv_flen < 64)
#error "compile the solver with -march=rv32imaf, or for FP64 -march=rv32imafd"
#endif

#define SOLVER_PROGRAM ((struct program *)SOLVER_TCDM_START)

// Runs `transfer` on the DMA core, after what the harts did before and before what they do next.
#define ON_DMA_CORE(hart, transfer)     \
    do {                                \
        admm_synchronise();             \
        if ((hart) == SOLVER_CORES) {   \
            transfer;                   \
            dma_wait();                 \
        }                               \
        barrier();                      \
    } while (0)

void solver_init(uint32_t hart) { ON_DMA_CORE(hart, dma_start(SOLVER_PROGRAM, solver_image, sizeof solver_image)); }

#ifdef SOLVER_CONSTRAINTS

void solver_update(uint32_t hart, const solver_real *q, const solver_real *l, const solver_real *u) {
    ON_DMA_CORE(hart, load_vectors(SOLVER_PROGRAM->admm, q, l, u));
}

solver_status solver_solve(uint32_t hart) {
    const struct admm *admm = SOLVER_PROGRAM->admm;
    admm_synchronise();
    admm_step(admm, (const char *)solver_external, hart);
    return (solver_status){admm->status->iterations, admm->status->converged};
}

void solver_read(uint32_t hart, solver_real *x, solver_real *y) {
    ON_DMA_CORE(hart, store_answer(SOLVER_PROGRAM->admm, x, y));
}

void solver_reset(uint32_t hart) {
    ON_DMA_CORE(hart, forget_iterates(SOLVER_PROGRAM->admm, (const char *)solver_image, SOLVER_PROGRAM));
}

#else

void solver_update(uint32_t hart, const solver_real *rhs) {
    ON_DMA_CORE(hart, copy_in(SOLVER_PROGRAM->rhs, rhs, SOLVER_SIZE));
}

void solver_solve(uint32_t hart) {
    admm_synchronise();
    solve(SOLVER_PROGRAM->solve_argument, (const char *)solver_external, hart);
}

void solver_read(uint32_t hart, solver_real *solution) {
    ON_DMA_CORE(hart, copy_out(solution, SOLVER_PROGRAM->solution, SOLVER_SIZE));
}

#endif
