#!/bin/sh
# build.sh OUT.elf KERNEL [COMPILER OPTION...]   Needs clang-19 and lld-19.
set -eu
here=$(dirname "$0") out=$1 kernel=$2
shift 2
exec clang-19 --target=riscv32 -march=rv32imafd -mabi=ilp32d -O2 -g -ffreestanding -nostdlib -mno-relax -fuse-ld=lld \
    -DFP64 -I "$here/../../../workloads/firmware" -T "$here/link.ld" -DKERNEL="$kernel" "$@" "$here/main.c" -o "$out"
