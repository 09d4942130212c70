// A plain C program: workloads/libc/cc workloads/libc/hello.c -o hello.elf && snitchsim hello.elf
#include <stdio.h>
#include <stdlib.h>

enum { TERMS = 100 };

int main(void) {
    double *terms = malloc(TERMS * sizeof *terms), sum = 0;
    if (!terms) return 1;
    for (int i = 0; i < TERMS; i++) terms[i] = 1.0 / (i + 1);
    for (int i = 0; i < TERMS; i++) sum += terms[i];
    printf("The harmonic number H(%d) is %.6f\n", TERMS, sum);
    free(terms);
    return 0;
}
