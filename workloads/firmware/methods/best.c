// The method `best`. Every step of a solve is a row: one word of the work vector becomes a weighted
// sum of others. Stream 0 gathers the operands, stream 2 reads the weights and stream 1 scatters the
// results. A phase reads only what earlier phases wrote, and a barrier ends it.
#define STREAMED 1
#include "../solver.h"

enum { OPERANDS, RESULTS, WEIGHTS };

// A core's tiles of one height in one phase. A tile is four rows of one length, in bundles of
// `repeat + 1` that share their operands.
struct segment {
    u16 tiles;  // 0 ends the script
    u16 barriers_before;
    u16 repeat;
    u16 last_operand;
    u16 opens_page;
    u16 inner_steps[];  // of each tile, longest first
};

// Where a core's streams read until the next page opens.
struct page {
    u32 weights, operands, results, last_weight;
};

// A page that is needed `phases` barriers after its transfer starts.
struct transfer {
    void *buffer;
    u32 offset, bytes, phases;
};

struct plan {
    u32 work, index_size, weight_stride, cores, dma_hart, phases, transfer_count;
    const struct transfer *transfers;
    struct core {
        const struct segment *script;
        const struct page *pages;
    } core[];
};

INLINE void pass_barriers(u32 count) {
#pragma clang loop unroll(disable)
    for (; count; count--) barrier();
}

// The multiplications before and after the loop fill the cycles that the sequencer needs between two
// loops. Tiles without a loop come last, so that a `frep` never finds the buffer full of them.
INLINE const u16 *run_tiles(const u16 *tile, const u16 *end, u32 inner_steps) {
    __asm__ volatile(
        "1: fmul" FMT "ft3, ft0, ft2\n fmul" FMT "ft4, ft0, ft2\n fmul" FMT "ft5, ft0, ft2\n fmul" FMT "ft6, ft0, ft2\n"
        "beqz %1, 2f\n"
        "addi %1, %1, -1\n"
        "frep.o %1, 4, 0, 0\n"
        "fmadd" FMT "ft3, ft0, ft2, ft3\n fmadd" FMT "ft4, ft0, ft2, ft4\n"
        "fmadd" FMT "ft5, ft0, ft2, ft5\n fmadd" FMT "ft6, ft0, ft2, ft6\n"
        "lhu %1, 2(%0)\n"
        "2: fmadd" FMT "ft1, ft0, ft2, ft3\n fmadd" FMT "ft1, ft0, ft2, ft4\n"
        "fmadd" FMT "ft1, ft0, ft2, ft5\n fmadd" FMT "ft1, ft0, ft2, ft6\n"
        "addi %0, %0, 2\n"
        "bne %0, %2, 1b\n"
        : "+&r"(tile), "+&r"(inner_steps)
        : "r"(end)
        : "ft0", "ft1", "ft2", "ft3", "ft4", "ft5", "ft6", "memory");
    return tile;
}

// Only one job is ever launched before this, so its status cannot be that of a gap between jobs.
INLINE void await_results(void) {
    int32_t status;
    do __asm__ volatile(".insn r 0x2b, 1, 0, %0, x1, %1" : "=r"(status) : "r"(RESULTS) : "memory");
    while (status >= 0);
}

INLINE void compute(const struct plan *plan, const struct core *core) {
    const struct segment *segment = core->script;
    const struct page *page = core->pages;
    u32 work = plan->work, index_size = plan->index_size, stride = plan->weight_stride, operands = 0, results = 0;
    STREAM_SET(ALL_STREAMS, IDX_BASE, work);
    STREAM_SET(ALL_STREAMS, IDX_CFG, index_size);
    STREAM_SET(WEIGHTS, STRIDE, stride);
    streams_on();
    for (;;) {
        u32 tiles = segment->tiles, barriers = segment->barriers_before, repeat = segment->repeat;
        u32 last_operand = segment->last_operand, opens_page = segment->opens_page, steps = segment->inner_steps[0];
        STREAM_SET(OPERANDS, BOUND, last_operand);
        STREAM_SET(RESULTS, BOUND, 4 * tiles - 1);
        // A new repetition count would also apply to operands that are still queued.
        await_results();
        STREAM_SET(OPERANDS, REPEAT, repeat);
        pass_barriers(barriers);
        if (__builtin_expect(opens_page, 0)) {
            u32 weights = page->weights, last_weight = page->last_weight;
            operands = page->operands, results = page->results, page++;
            STREAM_SET(WEIGHTS, BOUND, last_weight);
            STREAM_SET(WEIGHTS, READ, weights);
        }
        if (!tiles) break;
        STREAM_SET(OPERANDS, GATHER, operands);
        STREAM_SET(RESULTS, SCATTER, results);
        segment = (const struct segment *)run_tiles(segment->inner_steps, segment->inner_steps + tiles, steps);
        operands += (last_operand + 1) << index_size;
        results += 4 * tiles << index_size;
    }
    streams_off();
}

// Fills one buffer while the cores work from the other. Gives the phases that have passed.
INLINE u32 bring_pages(const struct plan *plan, const char *external) {
    u32 passed = 0;
    for (const struct transfer *next = plan->transfers, *end = next + plan->transfer_count; next != end; next++) {
        dma_start(next->buffer, external + next->offset, next->bytes);
        passed += next->phases;
        pass_barriers(next->phases - 1);
        dma_wait();
        barrier();
    }
    return passed;
}

static void solve(const void *argument, const char *external, u32 hart) {
    const struct plan *plan = argument;
    if (__builtin_expect(hart < plan->cores, 1)) compute(plan, plan->core + hart);
    else pass_barriers(plan->phases - (hart == plan->dma_hart ? bring_pages(plan, external) : 0));
}
