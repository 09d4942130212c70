// The stand-alone program round a method: boot, timing, the periodic loop and the report.
// build.sh compiles it after the method's file, as one unit.
#include "host.h"
#include "program.h"

enum { EXIT_NOT_FINITE = 1, EXIT_WRONG_CLUSTER = 3 };

// What the generator appends to the firmware, in external memory; src/solver/image.rs writes it.
struct boot {
    u32 first_hart_id;
    char *stacks;
    u32 stack_bytes, harts;
    struct program *program;  // at the start of what the program uses of the TCDM
    char *tcdm_base;
    u32 image_bytes, tcdm_bytes;
    const char *image, *external;
    real *kkt_rhs, *kkt_solution, *q, *l, *u, *x, *y;
};
extern const struct boot boot;

// The host's side of the periodic loop.
volatile u32 periodic, release, finished;
volatile struct {
    u32 iterations, converged, cycles;
} status;

// The peripherals follow the TCDM, whose size is a power of two, and the boot ROM. A write to a
// performance counter there clears it, so the first such address that forgets a write shows the size.
enum { SMALLEST_TCDM = 4096, ROM_BYTES = 4096, COUNTER_OFFSET = 0x100 };

INLINE u32 tcdm_is_smaller_than(u32 needed) {
    for (u32 size = SMALLEST_TCDM; size < needed; size *= 2) {
        volatile u32 *probe = (u32 *)(boot.tcdm_base + size + ROM_BYTES + COUNTER_OFFSET);
        *probe = ~0u;
        if (*probe != ~0u) return size;
    }
    return 0;
}

// Each hart marks itself here before the first barrier. Hart 0 checks on a stack in external memory.
__attribute__((used)) static volatile uint8_t present[256];
__attribute__((used, aligned(16))) static char boot_stack[128];

__attribute__((used)) static void check_cluster(void) {
    u32 small_tcdm = 0, harts = boot.harts;
    if (present[harts - 1] && !present[harts] && !(small_tcdm = tcdm_is_smaller_than(boot.tcdm_bytes))) return;
    for (harts = 0; harts < sizeof present && present[harts];) harts++;
    char *end = put_text(host_text, "error: this solver was generated for ");
    end = put_decimal(end, small_tcdm ? boot.tcdm_bytes : boot.harts - 1);
    end = put_text(end, small_tcdm ? " bytes of TCDM" : " compute cores");
    end = put_decimal(put_text(end, ", but the cluster has "), small_tcdm ? small_tcdm : harts - 1);
    print_and_exit(put_text(end, "\n"), EXIT_WRONG_CLUSTER);
}

// Each region runs twice from the same start, and only the second run, with warm caches, reads the clock.
NOINLINE u32 run_solve(const struct program *program, const char *external, u32 hart, u32 timed) {
    const void *argument = program->solve_argument;
    if (hart == program->dma_hart) {
        copy_in(program->rhs, boot.kkt_rhs, program->size);
        dma_wait();
    }
    barrier();
    u32 start = timed ? cycle() : 0;
    solve(argument, external, hart);
    return timed ? cycle() - start : 0;
}

NOINLINE u32 run_step(const struct program *program, const char *external, u32 hart, u32 timed) {
    const struct admm *admm = program->admm;
    if (hart == program->dma_hart) load_vectors(admm, boot.q, boot.l, boot.u);
    barrier();
    u32 start = timed ? cycle() : 0;
    admm_step(admm, external, hart);
    return timed ? cycle() - start : 0;
}

// Runs a warm-started step whenever the host raises `release`.
__attribute__((noreturn)) NOINLINE void serve(const struct program *program, const char *external, u32 hart) {
    for (u32 served = 0;;) {
        if (hart != program->dma_hart) {
            run_step(program, external, hart, hart == 0);
            continue;
        }
        u32 wanted;
        while ((wanted = release) == served) {}
        u32 start = cycle();
        run_step(program, external, hart, 0);
        store_answer(program->admm, boot.x, boot.y);
        status.cycles = cycle() - start;
        status.iterations = program->admm->status->iterations;
        status.converged = program->admm->status->converged;
        fence();
        finished = served = wanted;
    }
}

INLINE char *put_convergence(char *end, const struct admm_status *result) {
    end = put_text(end, result->converged ? "converged after " : "not converged after ");
    end = put_text(put_decimal(end, result->iterations), " iterations: primal residual ");
    end = put_text(put_scientific(end, result->primal_residual.value), ", dual residual ");
    return put_text(put_scientific(end, result->dual_residual.value), "\n");
}

__attribute__((noreturn)) NOINLINE void report(const struct program *program, u32 solve_cycles, u32 step_cycles) {
    const struct admm *admm = program->admm;
    char *end = put_text(put_decimal(put_text(host_text, "@ solve "), solve_cycles), "\n");
    if (admm) {
        end = put_text(put_decimal(put_text(end, "@ step "), step_cycles), "\n");
        if (admm->check_interval) end = put_convergence(end, admm->status);
        status.iterations = admm->status->iterations;
        status.converged = admm->status->converged;
        status.cycles = step_cycles;
    }
    const word *answer = admm ? admm->q : program->solution;
    u32 checksum = 0;
    real poison = 0;  // turns NaN with the first value that is not finite
    for (const word *last = answer + (admm ? admm->variables : program->size); answer < last; answer++) {
        union { real value; u32 bits[sizeof(real) / 4]; } entry = {answer->value};
        for (u32 i = 0; i < sizeof(real) / 4; i++) checksum = (checksum << 5 | checksum >> 27) + entry.bits[i];
        poison += entry.value - entry.value;
    }
    end = put_text(put_hex(put_text(end, "checksum "), checksum), "\n");
    if (poison != 0) print_and_exit(put_text(end, "error: the solution is not finite\n"), EXIT_NOT_FINITE);
    print_and_exit(end, 0);
}

__attribute__((used)) static void run(u32 hart) {
    const struct program *program = boot.program;
    const char *external = boot.external;
    u32 is_dma = hart == boot.harts - 1, solve_cycles = 0, step_cycles = 0;
    if (is_dma) {
        dma_start(boot.program, boot.image, boot.image_bytes);
        dma_wait();
    }
    barrier();
    if (program->admm && periodic) serve(program, external, hart);
#pragma nounroll
    for (u32 warm = 0; warm < 2; warm++) solve_cycles = run_solve(program, external, hart, warm && hart == 0);
    if (is_dma) {
        copy_out(boot.kkt_solution, program->solution, program->size);
        dma_wait();
    }
    if (program->admm) {
#pragma nounroll
        for (u32 warm = 0; warm < 2; warm++) {
            if (is_dma) forget_iterates(program->admm, boot.image, program);
            step_cycles = run_step(program, external, hart, warm && hart == 0);
        }
        if (is_dma) store_answer(program->admm, boot.x, boot.y);
    }
    barrier();
    if (hart == 0) report(program, solve_cycles, step_cycles);
}

__asm__(".section .text.start\n"
        ".globl _start\n"
        "_start:\n"
        "    csrw mie, zero\n"
        "    la s1, boot\n"
        "    csrr s0, mhartid\n"
        "    lw t0, 0(s1)\n"  // first_hart_id
        "    sub s0, s0, t0\n"
        "    andi s0, s0, 255\n"
        "    la t0, present\n"
        "    add t0, t0, s0\n"
        "    li t1, 1\n"
        "    sb t1, 0(t0)\n"
        "    fence\n"
        "    csrr zero, 0x7c2\n"
        "    bnez s0, 1f\n"
        "    la sp, boot_stack + 128\n"
        "    call check_cluster\n"
        "1:  csrr zero, 0x7c2\n"
        "    lw sp, 4(s1)\n"  // stacks
        "    lw t0, 8(s1)\n"  // stack_bytes
        "    addi t1, s0, 1\n"
        "    mul t0, t0, t1\n"
        "    add sp, sp, t0\n"
        "    mv a0, s0\n"
        "    call run\n"
        "2:  wfi\n"
        "    j 2b\n"
        ".text\n");
