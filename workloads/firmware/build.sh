#!/bin/sh
# build.sh [METHOD...]   builds images/METHOD.FORMAT.elf from methods/METHOD.c (default: all)
# build.sh --check       fails unless the checked-in images are what the sources give
# Needs clang-19 and lld-19: another version gives other code, and so other cycle counts.
set -eu
cd "$(dirname "$0")"
out=images
if [ "${1:-}" = --check ]; then
    out=$(mktemp -d)
    trap 'rm -r "$out"' EXIT
    shift
fi
[ $# -gt 0 ] || set -- methods/*.c
for method in "$@"; do
    method=$(basename "$method" .c)
    for format in fp32 fp32_boxed fp64; do
        case $format in
            fp32) flags="-march=rv32imaf -mabi=ilp32f -DFP32" ;;
            fp32_boxed) flags="-march=rv32imaf -mabi=ilp32f -DFP32_BOXED" ;;
            fp64) flags="-march=rv32imafd -mabi=ilp32d -DFP64" ;;
        esac
        clang-19 --target=riscv32 $flags -O2 -Wall -Wextra -Werror -ffreestanding -fno-builtin -nostdlib -mno-relax \
            -fno-jump-tables -fuse-ld=lld -T link.ld -Wl,-z,max-page-size=64 -Wl,--discard-locals \
            -include "methods/$method.c" runtime.c -o "$out/$method.$format.elf"
        chmod a-x "$out/$method.$format.elf"
    done
done
[ "$out" = images ] || diff -r images "$out" || {
    echo "The firmware images are stale: run workloads/firmware/build.sh" >&2
    exit 1
}
