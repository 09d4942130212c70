# Entry of a plain C program: hart 0 goes on to picolibc's start-up code and the others sleep.
    .text
    .globl _snitch_start
_snitch_start:
    csrw mie, zero
    csrr t0, mhartid
    bnez t0, 1f
    tail _start
1:  wfi
    j 1b

# The host reaches only external memory. picolibc's linker script puts .rodata there wherever the data goes.
    .section .rodata.htif, "a"
.macro host_object name, bytes
    .balign 64
    .globl \name
    .type \name, @object
    .size \name, \bytes
\name:
    .zero \bytes
.endm
    host_object tohost, 8
    host_object fromhost, 8
    host_object htif_request, 64
    host_object htif_text, 256
