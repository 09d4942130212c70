// Rarely used hardware: interrupts in running code, user mode, the divider, joint streams, chaining and COPIFT.
#include "streams.h"

#define PERIPHERAL(offset) ((volatile u32 *)((WORD == 4 ? 0x10101000 : 0x10021000) + (offset)))
#define MSIP ((volatile u32 *)0xffff1000)
#define NOPS(n) ".rept " #n "\nnop\n.endr\n"

// The handler writes t4 to (t3), which lowers the line, and adds the cause and the place to t6.
asm(".balign 4\nacknowledge: sw t4, 0(t3)\nfence\n" NOPS(6) "csrr t5, mcause\nadd t6, t6, t5\ncsrr t5, mepc\nadd t6, t6, t5\nmret");
INLINE u32 interrupted(u32 hart, u32 enable, volatile u32 *raise, volatile u32 *lower, u32 lower_with) {
    u32 sum;
    if (hart == CORES) {
        for (int i = 0; i < 4; i++) { asm volatile(NOPS(60)); *raise = COMPUTE; }
        return 0;
    }
    asm volatile("la t5, acknowledge\ncsrw mtvec, t5\nmv t3, %1\nmv t4, %2\nli t6, 0\ncsrw mie, %3\ncsrsi mstatus, 8\nli t0, 30\n"
                 "1: lw t1, 0(%4)\nadd t6, t6, t1\nmul t2, t6, t0\nsw t2, 8(%4)\nfadd" P "ft3, ft3, ft4\naddi t0, t0, -1\nbnez t0, 1b\n"
                 "csrci mstatus, 8\ncsrw mie, zero\nmv %0, t6"
                 : "=r"(sum) : "r"(lower), "r"(lower_with), "r"(enable), "r"(OUT[hart])
                 : "t0", "t1", "t2", "t3", "t4", "t5", "t6", "ft3", "memory");
    return sum;
}
REGION(cluster_interrupts) { return interrupted(hart, 1 << 19, PERIPHERAL(0x1a0), PERIPHERAL(0x1a8), 1 << hart); }
REGION(software_interrupts) { return interrupted(hart, 1 << 3, MSIP, MSIP, 0); }

REGION(user_mode) {
    u32 state;
    asm volatile("la t0, 2f\ncsrw mtvec, t0\nla t0, 1f\ncsrw mepc, t0\nli t0, 0x1800\ncsrc mstatus, t0\nmret\n"
                 "1: addi t0, t0, 1\nbeqz %1, 3f\ncsrr t0, mscratch\n3: ecall\n2: csrr %0, mcause\ncsrr t0, mstatus\nadd %0, %0, t0\n"
                 "li t0, 0x88\ncsrc mstatus, t0" : "=&r"(state) : "r"(hart) : "t0");
    return state;
}
REGION(high_addresses) {
    u32 value;
    asm volatile("csrwi 0xbc0, 1\nsw %1, 0(%1)\nlw %0, 0(%1)\ncsrwi 0xbc0, 0" : "=&r"(value) : "r"(OUT[hart]) : "memory");
    return value + bits(OUT[hart][0]);
}
// Quotients and roots that are exact, special or ordinary take different times.
REGION(divisions) {
    u32 sum = 0;
    for (int a = 0; a < 10; a++) {
        real x = a < 7 ? (real)(a * a * (1 + hart)) : A[a + hart], y = (real)(a * 7 % 5), quotient, root;
        asm volatile("fdiv" P "%0, %2, %3\nfsqrt" P "%1, %2" : "=&f"(quotient), "=&f"(root) : "f"(x), "f"(y));
        sum = sum * 3 + bits(quotient) + bits(root);
    }
    return sum;
}
REGION(stream_status_polls) {
    u32 sum = 0;
    LOOP1(ALL, 12, 1); CFG(0, READ, A + hart); CFG(1, READ, A + 64); CFG(0, READ, A + 9); CFG(1, READ, A + 3);
    asm volatile(ZERO4 ON "frep.o %0, 1, 1, 9\nfmadd" P "ft3, ft0, ft1, ft3\n" ::"r"(23) : TEMPS, STREAMS);
    for (u32 i = 0; i < 10; i++) sum = sum * 5 + stream_status(i & 1);
    asm volatile(OFF ::: STREAMS);
    return sum;
}
// Without a stream-controlled loop the comparator makes at most six steps with an output, ever.
REGION(joint_streams) {
    enum { SLAVE_WRITE = 21, MASTER_READ = 19, COUNT = 12, UNION = 1 << 16 };
    volatile uint16_t *left = (uint16_t *)(OUT[hart] + 32), *right = left + 17, *found = left + 40;
    u32 merge = hart & 1, n = merge ? 2 : 7;
    for (u32 i = 0; i < n; i++) { left[i] = 2 * i; right[i] = 3 * i; }
    asm volatile("fence" ::: "memory");
    CFG(ALL, BOUND, n - 1); CFG(ALL, IDX_CFG, 1 | merge * UNION);
    CFG(0, IDX_BASE, A); CFG(1, IDX_BASE, A + 50); CFG(2, IDX_BASE, OUT[hart]);
    CFG(2, SLAVE_WRITE, found); CFG(0, MASTER_READ, left); CFG(1, MASTER_READ, right);
    asm volatile(ON ".rept 3\nfadd" P "ft2, ft0, ft1\n.endr\n" OFF ::: STREAMS);
    stream_wait(2);
    return stream_status(COUNT << 5 | 2);
}
REGION(chaining) {
    real r;
    asm volatile(ZERO4 "csrs 0x7c3, %1\n.rept 4\n.rept 2\nfadd" P "fa7, %2, ft4\n.endr\n.rept 2\nfmadd" P "ft4, fa7, %2, ft4\n.endr\n.endr\n"
                 "csrc 0x7c3, %1\nfmv" P "%0, ft4" : "=f"(r) : "r"(1 << 17), "f"(A[hart]) : TEMPS, "fa7");
    return bits(r);
}
#ifndef F32
REGION(copift_queues) {
    u32 sum = 0;
    fpu_fence();
    asm volatile("csrwi 0x7c6, 1\nfrep.o %2, 3, 0, 0\nfcvt.d.w ft3, t6\nfmul.d ft3, ft3, ft3\nfcvt.w.d t6, ft3\n"
                 ".rept 8\naddi t6, %1, 5\naddi %1, %1, 3\n.endr\n.rept 8\nadd %0, %0, t6\n.endr\ncsrwi 0x7c6, 0"
                 : "+&r"(sum), "+&r"(hart) : "r"(7) : "t6", TEMPS);
    return sum;
}
#define COPIFT_REGIONS , TWICE(copift_queues, COMPUTE, 0)
#else
#define COPIFT_REGIONS
#endif

PROGRAM(TWICE(cluster_interrupts, EVERY, 4), TWICE(software_interrupts, EVERY, 4), ONCE(user_mode, EVERY, 0),
        ONCE(high_addresses, EVERY, 0), TWICE(divisions, COMPUTE, 0), TWICE(stream_status_polls, COMPUTE, 0),
        ONCE(joint_streams, COMPUTE, 64), TWICE(chaining, EVERY, 0) COPIFT_REGIONS)
