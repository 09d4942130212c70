// The Snitch cluster's instructions and number formats, for a compiler that does not know them.
// Define one of FP32 (32-bit cluster), FP32_BOXED (FP32 on a 64-bit cluster) and FP64.
#ifndef SNITCH_H
#define SNITCH_H

#include <stdint.h>

typedef uint32_t u32;
typedef uint16_t u16;

#define INLINE static inline __attribute__((always_inline, unused))
#define NOINLINE static __attribute__((noinline, unused))

#if defined(FP64)
typedef double real;
#define FMT ".d "
#define FLOAD "fld "
#define FSTORE "fsd "
#define FROM_INT "fcvt.d.w "
#define REAL_MAX __builtin_fmax
#define REAL_MIN __builtin_fmin
#define REAL_ABS __builtin_fabs
#else
typedef float real;
#define FMT ".s "
#define FLOAD "flw "
#define FSTORE "fsw "
#define FROM_INT "fcvt.s.w "
#define REAL_MAX __builtin_fmaxf
#define REAL_MIN __builtin_fminf
#define REAL_ABS __builtin_fabsf
#endif

#if defined(FP32)
#define WORD 4
#else
#define WORD 8
#endif

// One TCDM word. Streams move whole words, so a boxed FP32 value keeps its upper half all ones:
// write `.value`, never the struct.
typedef struct __attribute__((aligned(WORD))) {
    real value;
} word;

// frep.o count, length, stagger, mask: runs the next `length` FP instructions count + 1 times.
// The stagger mask shares the encoding's rd field with the bit that marks an outer loop.
__asm__(".macro frep.o count, length, stagger, mask\n"
        ".irp rd,1,3,5,7,9,11,13,15,17,19,21,23,25,27,29,31\n"
        ".if \\rd == (\\mask) * 2 + 1\n"
        ".insn i 0x0b, \\stagger, x\\rd, \\count, (\\length) - 1\n"
        ".endif\n.endr\n.endm\n");

// The registers of a streamer. A write to GATHER, SCATTER, READ or WRITE launches a job; add the
// number of dimensions less one to the last two.
enum { STATUS, REPEAT, BOUND, STRIDE = 6, IDX_CFG = 10, IDX_BASE, NO_REGISTER = 13 };
enum { GATHER = 16, SCATTER = 20, READ = 24, WRITE = 28 };
enum { INDEX_U8, INDEX_U16, INDEX_U32 };
enum { ALL_STREAMS = 31 };

#define STREAM_SET(stream, reg, value) \
    __asm__ volatile(".insn i 0x2b, 2, x0, %z0, %1" ::"rJ"((u32)(value)), "i"((reg) << 5 | (stream)) : "memory")

// While streams are on, all FP code must be assembly: the compiler takes ft0 to ft2 for its own.
INLINE void streams_on(void) { __asm__ volatile("csrsi 0x7c0, 1" ::: "memory", "ft0", "ft1", "ft2"); }
INLINE void streams_off(void) { __asm__ volatile("csrci 0x7c0, 1" ::: "memory", "ft0", "ft1", "ft2"); }

// Waits until the last access of a streamer's last job has been granted. The status also reads
// "done" for a cycle between two jobs, so a write goes first: it stalls while a job is queued.
// The read is `scfgr`, since `scfgri` hangs cores that have COPIFT.
INLINE void stream_wait(u32 stream) {
    int32_t status;
    STREAM_SET(stream, NO_REGISTER, 0);
    do __asm__ volatile(".insn r 0x2b, 1, 0, %0, x1, %1" : "=r"(status) : "r"(stream) : "memory");
    while (status >= 0);
}

// Waits for this hart's integer and FP loads and stores, but not for streams or the DMA.
INLINE void fence(void) { __asm__ volatile("fence" ::: "memory"); }

// Waits for all harts, the DMA core included, and for nothing that they have in flight.
INLINE void barrier(void) { __asm__ volatile("csrr zero, 0x7c2" ::: "memory"); }

INLINE u32 cycle(void) {
    u32 now;
    __asm__ volatile("csrr %0, mcycle" : "=r"(now)::"memory");
    return now;
}

INLINE void dma_addresses(const volatile void *to, const volatile void *from) {
    __asm__ volatile(".insn r 0x2b, 0, 0, x0, %0, x0\n.insn r 0x2b, 0, 1, x0, %1, x0" ::"r"(from), "r"(to) : "memory");
}

INLINE void dma_start(volatile void *to, const volatile void *from, u32 bytes) {
    dma_addresses(to, from);
    __asm__ volatile(".insn r 0x2b, 0, 2, %0, %0, x0" : "+r"(bytes)::"memory");
}

INLINE void dma_start_2d(volatile void *to, const volatile void *from, u32 bytes, u32 to_pitch, u32 from_pitch,
                         u32 rows) {
    dma_addresses(to, from);
    __asm__ volatile(".insn r 0x2b, 0, 6, x0, %1, %2\n.insn r 0x2b, 0, 7, x0, %3, x0\n.insn r 0x2b, 0, 2, %0, %0, x2"
                     : "+r"(bytes)
                     : "r"(from_pitch), "r"(to_pitch), "r"(rows)
                     : "memory");
}

// Waits until the data of every transfer is in memory. "Busy" falls too early for that, but once it
// has, every transfer has an ID, and the completed ID advances only on the write's response.
INLINE void dma_wait(void) {
    u32 busy, next, completed;
    do __asm__ volatile(".insn r 0x2b, 0, 4, %0, x0, x2" : "=r"(busy)::"memory");
    while (busy);
    __asm__ volatile(".insn r 0x2b, 0, 4, %0, x0, x1" : "=r"(next)::"memory");
    do __asm__ volatile(".insn r 0x2b, 0, 4, %0, x0, x0" : "=r"(completed)::"memory");
    while (completed + 1 != next);
}

#endif
