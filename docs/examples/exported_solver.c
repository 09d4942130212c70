// The least firmware round a solver from `snitchsim gen --emit c --tcdm-offset 16384`.
// Fill its inputs with `run --load`, and fetch `solution` with `--dump`. See docs/export.md.
#include "solver.h"

enum { TCDM = 0x10000000, STACK_BYTES = 1024 };
_Static_assert(TCDM + (SOLVER_CORES + 1) * STACK_BYTES <= SOLVER_TCDM_START, "the stacks lie below the solver");

volatile uint64_t tohost, fromhost;

#ifdef SOLVER_CONSTRAINTS
solver_real q[SOLVER_VARIABLES], l[SOLVER_CONSTRAINTS], u[SOLVER_CONSTRAINTS], solution[SOLVER_VARIABLES];
#else
solver_real rhs[SOLVER_SIZE], solution[SOLVER_SIZE];
#endif

void run(uint32_t hart) {
    solver_init(hart);
#ifdef SOLVER_CONSTRAINTS
    for (int step = 0; step < 10; step++) {
        solver_update(hart, q, l, u);  // a controller would have new measurements in these
        solver_solve(hart);
        solver_read(hart, solution, 0);
    }
#else
    solver_update(hart, rhs);
    solver_solve(hart);
    solver_read(hart, solution);
#endif
    if (hart == 0) *(volatile uint32_t *)&tohost = 1;  // exit with status 0
}

__asm__(".globl _start\n"
        "_start:\n"
        "    csrw mie, zero\n"
        "    csrr a0, mhartid\n"
        "    addi sp, a0, 1\n"
        "    slli sp, sp, 10\n"  // STACK_BYTES
        "    li t0, 0x10000000\n"
        "    add sp, sp, t0\n"
        "    call run\n"
        "1:  wfi\n"
        "    j 1b\n");
