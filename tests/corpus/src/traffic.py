#!/usr/bin/env python3
"""Print a random program that loads the AXI networks: traffic.py SEED [DMA_CHANNELS] > traffic.c

It races on purpose, so its checksums hold only if every access lands in the RTL's cycle.
"""

import random
import sys

rng = random.Random(int(sys.argv[1]))
channels = int(sys.argv[2]) if len(sys.argv) > 2 else 1
between = rng.randint
ATOMICS = ["swap", "add", "and", "or", "xor", "min", "max", "minu", "maxu"]

PREAMBLE = r"""#include "streams.h"
#define AFTER_TCDM (WORD == 4 ? 0x10100000 : 0x10020000)
#define PERIPHERAL(offset) (*(volatile u32 *)(AFTER_TCDM + 0x1000 + (offset)))
#define ROM ((char *)AFTER_TCDM)
#define ZEROS ((char *)AFTER_TCDM + 0x10000)
#define FAR ((char *)0x80100000)
#define WORDS ((volatile u32 *)FAR)
#define MIX(value) (x = (x << 3 | x >> 29) + (value))
#define NOPS(n) asm volatile(".rept " #n "\nnop\n.endr")
#define ATOMIC(op, at) ({ u32 r; asm volatile(op " %0, %1, (%2)" : "=r"(r) : "r"(x), "r"(at) : "memory"); r; })
#define RESERVE(at) ({ u32 r; asm volatile("lr.w %0, (%1)" : "=r"(r) : "r"(at) : "memory"); r; })
#define DMA_OP(op, a, b) ({ u32 r; asm volatile(".insn r 0x2b, 0, " #op ", %0, %z1, %2" \
    : "=r"(r) : "rJ"(a), "r"(b) : "memory"); r; })
#define COPY(bytes, options) DMA_OP(3, bytes, options)
#define STATUS_OF(options) DMA_OP(5, 0, options)
#define ROWS(from, to, rows) asm volatile(".insn r 0x2b, 0, 6, x0, %0, %1\n.insn r 0x2b, 0, 7, x0, %2, x0" \
    :: "r"(from), "r"(to), "r"(rows))
TCDM char near[16384];
"""


def copy() -> str:
    align = rng.choice([1, 4, 64, 64])

    def place(regions: list[str]) -> str:
        region = rng.choice(regions)
        return f"{region} + {between(0, 40 if region == 'ROM' else 6000) // align * align}"

    # A copy within a memory that has a single port deadlocks the hardware.
    local = ["near", "(char *)A", "(char *)A", "ROM"]
    sources = {"near": [*local, "noise", "noise", "FAR", "ZEROS"], "FAR": [*local, "ZEROS"], "ZEROS": [*local, "noise"]}
    region = rng.choice(["near", "near", "near", "FAR", "FAR", "ZEROS"])
    destination, source = place([region]), place(sources[region])
    channel = between(0, channels - 1) << 2
    text = f"dma_addresses({destination}, {source}); "
    if rng.random() < 0.3:
        pitches = [between(0, 300) // align * align for _ in range(2)]
        text += f"ROWS({pitches[0]}, {pitches[1]}, {between(0, 12)}); "
        return text + f"MIX(COPY({rng.choice([0, 4, 64, between(1, 200), between(1, 200)])}, {channel | 2}));"
    longest = 3000 if source.startswith("ROM") else 9000
    sizes = [0, 64, between(1, 64), between(1, 600), between(1, 600), between(600, longest)]
    repeats = rng.choice([1, 1, 1, 2])
    return text + f"MIX(COPY({rng.choice(sizes)}, {channel})); " * repeats


def dma_step(reserving: bool) -> str:
    channel = between(0, channels - 1) << 2
    status = f"MIX(STATUS_OF({channel | between(0, 3)}));"
    wait = f"while (STATUS_OF({channel | 2})) x++;"
    return rng.choice([copy(), copy(), copy(), copy(), status, status, wait, core_step(reserving)])


def counter_step() -> str:
    at = 8 * between(0, 3)
    metric = between(0, 30)
    hart = between(0, channels - 1) if 10 <= metric <= 25 else rng.choice([0, 1, "CORES"])
    select = f"PERIPHERAL({0x80 + at}) = {metric} << 16 | {hart};"
    read = f"MIX(PERIPHERAL({0x100 + at}));"
    enable = f"PERIPHERAL({at}) = {rng.choice([0, 1, 1, 1])};"
    other = f"MIX(PERIPHERAL({4 * between(0, 103)}));"
    return rng.choice([select, select, read, read, read, enable, f"PERIPHERAL({0x100 + at}) = 0;", other])


def core_step(reserving: bool) -> str:
    """The testbench hangs if a failing sc.w follows another write, so a region has stores or sc.w, not both."""

    def word() -> str:
        return f"WORDS + {between(0, 5)} + {rng.choice([0, 0, 1, 16])} * hart"

    shared = word()
    stores = [
        f"*({word()}) = x; *({word()}) = hart;",
        f"((volatile char *)FAR)[{between(0, 30)}] = x; MIX(((volatile short *)FAR)[{between(0, 15)}]);",
        f"*(volatile real *)(FAR + 512) = ((volatile real *)reals)[hart + {between(0, 9)}];",
    ]
    conditional = f'if (hart == 0) {{ MIX(ATOMIC("sc.w", {shared})); asm volatile("fence"); }}'
    reservations = [f"MIX(RESERVE({shared})); {conditional}", conditional, f"MIX(RESERVE({shared}));"]
    return rng.choice(
        [
            *(reservations if reserving else stores),
            f"MIX(*({word()}));",
            f'MIX(ATOMIC("amo{rng.choice(ATOMICS)}.w", {word()}));',
            f'MIX(ATOMIC("amoadd.w", (u32 *)near + {between(0, 1500)} + hart));',
            f"MIX(((volatile u32 *)near)[{between(0, 1500)} + 16 * hart]);",
            f"if (hart < CORES) MIX(bits(dot(A + hart, 1, A + 4 * hart, {between(1, 3)}, {between(8, 90)})));",
            f"NOPS({rng.choice([between(1, 9), between(1, 200)])});",
            rng.choice(['asm volatile("fence.i");', 'asm volatile("fence");', "PERIPHERAL(0x1b0) = x >> 2;"]),
            counter_step(),
            counter_step(),
        ]
    )


def main() -> None:
    print(PREAMBLE)
    names = [f"traffic{index}" for index in range(6)]
    for name in names:
        reserving = rng.random() < 0.3
        print(f"REGION({name}) {{\nu32 x = hart;\nif (hart == CORES) {{")
        print("\n".join(dma_step(reserving) for _ in range(between(4, 24))))
        print("\n".join(f"while (STATUS_OF({channel << 2 | 2})) x++;" for channel in range(channels)))
        print(f"for (u32 i = 0; i < 6000; i += {4 * between(40, 90)}) MIX(*(volatile u32 *)(near + i));")
        for mask in (rng.choice([1, 3, 6]), 0):
            print(f"}} else if (hart & {mask}) {{" if mask else "} else {")
            print("\n".join(core_step(reserving) for _ in range(between(1, 9))))
        print("}\nreturn x;\n}")
    print("PROGRAM(" + ", ".join(f"ONCE({name}, EVERY, 0)" for name in names) + ")")


main()
