// Times the solver that the Python package osqp generated. The answer stays in its array `sol_x`.
#include <stdint.h>
#include <stdio.h>

#include "osqp.h"
#include "workspace.h"

static uint32_t cycle(void) {
    uint32_t now;
    __asm__ volatile("csrr %0, mcycle" : "=r"(now)::"memory");
    return now;
}

int main(void) {
    // The first run warms the instruction cache, as in the programs of `snitchsim gen`.
    osqp_solve(&solver);
    osqp_cold_start(&solver);

    uint32_t start = cycle();
    OSQPInt error = osqp_solve(&solver);
    uint32_t cycles = cycle() - start;

    printf("@ step %lu\n%d iterations: %s\n", (unsigned long)cycles, (int)solver.info->iter, solver.info->status);
    return error;
}
