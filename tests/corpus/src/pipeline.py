#!/usr/bin/env python3
"""Print a random program that crowds the cores: pipeline.py SEED [nest] [simd] [divide] > pipeline.c

Integer, FP, stream and fetch activity overlap without fences, so the checksums depend on timing.
The words after the seed name what the cluster has: nested loops, small formats with SIMD, the FP divider.
"""

import random
import sys
from collections import Counter

rng = random.Random(int(sys.argv[1]))
features = sys.argv[2:]
between = rng.randint
INTEGERS = ["t0", "t1", "t2", "t3", "%[x]"]
FLOATS = ["ft3", "ft4", "ft5", "ft6", "ft7", "ft8", "ft9"]

PREAMBLE = r"""#include "streams.h"
asm(".balign 4\nskip_trap: csrr t5, mepc\naddi t5, t5, 4\ncsrw mepc, t5\ncsrr t5, mcause\nadd t0, t0, t5\nmret");
#define BLOCK(code) do { real r; asm volatile( \
    "la t0, skip_trap\ncsrw mtvec, t0\nli t0, 3\nli t1, 100000\nli t2, -77\nli t3, 9\n" ZERO4 \
    FL "ft7, 0(%[a])\n" FL "ft8, 8(%[a])\n" FL "ft9, 16(%[a])\n" FL "ft10, 24(%[a])\n" \
    code "add %[x], %[x], t0\nxor %[x], %[x], t1\n" SUM4("%[r]") : [x] "+&r"(x), [r] "=f"(r) \
    : [a] "r"(A + 3 * hart), [out] "r"(OUT[hart]), [far] "r"(0x80100000 + 8 * hart) \
    : "t0", "t1", "t2", "t3", "t4", "t5", "t6", TEMPS, STREAMS); x += bits(r); } while (0)
// Runs a few instructions from the TCDM, which is not cached.
INLINE u32 from_tcdm(u32 hart, u32 x) {
    volatile u32 *code = (u32 *)OUT[hart] + 200;
    code[0] = 0x00150513; code[1] = 0x02a50533; code[2] = 0x00550513; code[3] = 0x00008067;
    asm volatile("fence\nfence.i" ::: "memory");
    return ((u32 (*)(u32))code)(x);
}
"""


def integer() -> str:
    return rng.choice(INTEGERS)


def real() -> str:
    return rng.choice(FLOATS)


def place(bases: list[str]) -> str:
    return f"{8 * between(0, rng.choice([2, 60]))}(%[{rng.choice(bases)}])"


def arithmetic(destination: str, first: str, second: str) -> str:
    """An operation that the sequencer buffers, and that reads both operands."""
    operands = f"{destination}, {first}, {second}"
    choices = [f'{name}" P "{operands}' for name in ("fadd", "fmul", "fmax", "fsgnjx", "fsub")]
    choices += [f'{name}" P "{operands}, {real()}' for name in ("fmadd", "fnmsub", "fmadd")]
    choices += [f"fmin.s {operands}", f"fadd.s {operands}"]
    if "simd" in features:
        vector = [(1, 0), (3, 2), (5, 3), (13, 2), (0x18, 0)]
        choices += [f".insn r 0x33, {form}, {0x40 + op}, {operands}" for op, form in rng.sample(vector, 2)]
        choices += [f".insn r 0x53, 0, {rng.choice([2, 3, 0x16, 0x17])}, {operands}"]
        choices += [f".insn r 0x33, 0, 0x4b, {operands}"] * (destination in FLOATS)
    if "divide" in features:
        choices += [f'fdiv" P "{operands}', f"fdiv.s {operands}"]
    return rng.choice(choices)


def scalar() -> str:
    kinds = [
        f"{rng.choice(['add', 'xor', 'sub', 'sltu', 'sll'])} {integer()}, {integer()}, {integer()}",
        f"addi {integer()}, {integer()}, {between(-99, 99)}",
        f"{rng.choice(['lw', 'lhu', 'lb'])} {rng.choice([*INTEGERS, 'zero'])}, {place(['a', 'out'])}",
        f"{rng.choice(['sw', 'sh', 'sb'])} {integer()}, {place(['out'])}",
        f"{rng.choice(['lw', 'sw'])} {integer()}, {place(['far'])}",
        f"{rng.choice(['amoadd.w', 'amoswap.w', 'sc.w'])} {integer()}, {integer()}, (%[out])",
        f"lr.w {integer()}, (%[out])",
        f"{rng.choice(['mul', 'mulh', 'mul', 'divu', 'remu'])} {integer()}, {integer()}, {integer()}",
        f'" FL "{real()}, {place(["a", "out", "a", "out", "far"])}',
        f'" FS "{real()}, {place(["out", "out", "out", "far"])}',
        arithmetic(real(), real(), real()),
        arithmetic(real(), real(), "ft10"),
        f'{rng.choice(["fle", "flt", "feq"])}" P "{integer()}, {real()}, {real()}',
        rng.choice([f"fmv.x.w {integer()}, {real()}", f"fmv.w.x {real()}, {integer()}"]),
        rng.choice([f'" TO_INT "{integer()}, {real()}', f'" FROM_INT "{real()}, {integer()}']),
        rng.choice([f'fclass" P "{integer()}, {real()}', f"fcvt.s.wu {real()}, {integer()}"]),
        f"andi t4, {integer()}, 1\\nbeqz t4, 2f\\naddi %[x], %[x], 1\\n.rept {between(0, 20)}\\nnop\\n.endr\\n2:",
        rng.choice([f"csrr {integer()}, {name}" for name in ("fflags", "minstret", "mcycle")]),
        rng.choice(["fence", "csrwi fflags, 0", f"csrwi frm, {between(0, 4)}", "fence.i"]),
        rng.choice(["ecall", "ebreak", ".word 0xffffffff", "lw t1, 1(%[a])"]),
        f"j 3f\\n.skip {rng.choice([4 * between(1, 60), 4 * between(1, 60), 4 * between(1000, 1040)])}\\n3:",
    ]
    return rng.choices(kinds, weights)[0]


def loop(reads: list[str], writes: list[str], uses: Counter[str], passes: int, nest: bool) -> list[str]:
    """A hardware loop, or straight code if it has no passes; counts the stream elements that it moves."""

    def operation(times: int) -> str:
        destination = rng.choice([*writes, real(), real()])
        sources = [rng.choice([*reads, *reads, real()]) for _ in range(2)]
        uses.update({name: times for name in {destination, *sources}})
        return arithmetic(destination, *sources)

    if passes == 0:
        return [operation(1)]
    body = [operation(passes) for _ in range(between(1, 5))]
    if nest:
        inner_passes = between(1, 4)
        inner = [operation(passes * inner_passes) for _ in range(between(1, 3))]
        setup = [f"li t4, {passes - 1}", f"li t6, {inner_passes - 1}", f"frep.o t4, {len(body) + len(inner) + 1}, 0, 0"]
        return [*setup, *body, f"frep.o t6, {len(inner)}, 0, 0", *inner, operation(passes)]
    return [f"li t4, {passes - 1}", f"frep.o t4, {len(body)}, 0, 0", *body]


def launch(stream: int, write: bool, elements: int) -> str:
    repeat = rng.choice([r for r in (1, 1, 1, 2, 3) if elements % r == 0 and not (write and r > 1)])
    elements //= repeat
    text = f"CFG({stream}, REPEAT, {repeat - 1}); "
    first = rng.choice([elements, between(1, elements)])
    for count in filter(None, [first, elements - first]):
        base = "OUT[hart]" if write else f"A + {between(300, 900)} + {rng.choice([0, 1, 8, 32])} * hart"
        if stream < 2 and rng.random() < 0.5:
            size = 0 if write else between(0, 2)
            indices = f"IN.i{8 << size} + {between(0, 30)} + {between(0, 3)} * hart"
            text += f"INDEXED({stream}, {count}, {base}, {size}, 0); "
            text += f"CFG({stream}, {'SCATTER' if write else 'GATHER'}, {indices}); "
        else:
            step = between(0, 1) if write else rng.choice([1, 1, 1, -1, 2, 0, 8])
            text += f"LOOP1({stream}, {count}, {step}); CFG({stream}, {'WRITE' if write else 'READ'}, {base}); "
    return text


def block(streams: bool, loops: bool) -> str:
    roles = [rng.choice("rrrw-") if streams else "-" for _ in range(3)]
    reads, writes = ([f"ft{index}" for index in range(3) if roles[index] == role] for role in "rw")
    uses: Counter[str] = Counter()
    lines = []
    for _ in range(between(2, 7)):
        lines += [scalar() for _ in range(between(0, 9))]
        if loops:
            passes = rng.choice([0, 0, 1, between(2, 9)])
            lines += loop(reads, writes, uses, passes, "nest" in features and rng.random() < 0.25)
    active = [index for index in range(3) if uses[f"ft{index}"]]
    code = "".join(f'"{line}\\n"\n' for line in lines)
    if not streams:
        return f"for (u32 i = 0; i < {between(1, 3)}; i++) BLOCK({code});"
    before = "".join(launch(index, roles[index] == "w", uses[f"ft{index}"]) for index in active)
    after = "".join(f"stream_wait({index}); " for index in active if roles[index] == "w")
    return f"{before}\nBLOCK(ON {code} OFF);\n{after}"


print(PREAMBLE)
names = [f"pipeline{index}" for index in range(6)]
for name in names:
    weights = [rng.random() ** 2 * (0.3 if kind in (4, 5, 6, 18, 19, 20) else 1) for kind in range(21)]
    print(f"REGION({name}) {{\nu32 x = hart;\nif (hart == CORES) {{")
    print(f"dma_start(OUT[{between(0, 1)}], {rng.choice(['A', 'reals'])}, {between(0, 128)} * WORD);")
    print(block(False, False), "\ndma_wait();")
    for opening in (f"}} else if (hart & {rng.choice([1, 2, 3])}) {{", "} else {"):
        print(opening, *(block(rng.random() < 0.7, True) for _ in range(between(1, 3))), sep="\n")
    print("}\nreturn x;\n}")
print("REGION(uncached) { return from_tcdm(hart, hart); }")
print("PROGRAM(ONCE(uncached, EVERY, 0), " + ", ".join(f"ONCE({name}, EVERY, 64)" for name in names) + ")")
