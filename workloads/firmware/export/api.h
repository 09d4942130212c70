// Every hart of the cluster calls each function, the DMA core too, with its index in the cluster:
// 0 to SOLVER_CORES - 1 for the compute cores and SOLVER_CORES for the DMA core. Each function
// starts and ends with the hardware barrier. Arrays are in the problem's own order and units and
// lie anywhere that the DMA reaches; only the DMA core's pointers are used.

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

// Copies the tables into the TCDM, from SOLVER_TCDM_START to SOLVER_TCDM_END. Call it first.
void solver_init(uint32_t hart);

#ifdef SOLVER_CONSTRAINTS

typedef struct {
    uint32_t iterations;
    uint32_t converged;  // 1 if the termination test was passed; always 0 without --tolerance
} solver_status;

// Sets the vectors; every solve needs it first. Rows that were equalities should stay equalities.
void solver_update(uint32_t hart, const solver_real *q, const solver_real *l, const solver_real *u);

// Runs ADMM, starting from where the last solve ended.
solver_status solver_solve(uint32_t hart);

// Reads the primal and the dual solution, before the next update. Either pointer may be null.
void solver_read(uint32_t hart, solver_real *x, solver_real *y);

// Makes the next solve start from zero.
void solver_reset(uint32_t hart);

#else

// Sets the right-hand side; every solve needs it first.
void solver_update(uint32_t hart, const solver_real *rhs);

void solver_solve(uint32_t hart);

// Reads the solution, before the next update.
void solver_read(uint32_t hart, solver_real *solution);

#endif

#ifdef __cplusplus
}
#endif
