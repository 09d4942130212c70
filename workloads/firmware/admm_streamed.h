// ADMM's vector passes with streams; admm.h includes it. The updates take four entries at a time to
// hide the FPU's latency. Their bodies would not fit a small frep buffer, so the core loops itself.

// Repeats `code` with \v standing for each of four registers.
#define EACH_OF_FOUR(code) ".irp v, fa0, fa1, fa2, fa3\n" code "\n.endr\n"
// The same, with \v and \z for each of four pairs.
#define EACH_PAIR(code) \
    ".macro admm_pair v, z\n" code "\n.endm\n" \
    "admm_pair fa0, fa4\nadmm_pair fa1, fa5\nadmm_pair fa2, fa6\nadmm_pair fa3, fa7\n.purgem admm_pair\n"

NOINLINE void admm_write_rhs(const struct admm *a, const struct admm_share *share) {
    u32 first = share->first_variable, count = share->variables;
    STREAM_SET(1, IDX_BASE, a->input);
    if (count) {
        vector_streams(count);
        STREAM_SET(0, READ, a->x + first);
        STREAM_SET(2, READ, a->q + first);
        STREAM_SET(1, SCATTER, a->variable_inputs + first);
        FP_ASM(FLOAD "ft3, 0(%0)", "r"(&a->constants->sigma));
        VECTOR_LOOP(count, "fmsub" FMT "ft1, ft3, ft0, ft2");
    }
    first = share->first_constraint, count = share->constraints;
    if (count) {
        vector_streams(count);
        STREAM_SET(0, READ, a->z + first);
        STREAM_SET(2, READ, a->w + first);
        STREAM_SET(1, SCATTER, a->constraint_inputs + first);
        VECTOR_LOOP(count, "fsub" FMT "ft1, ft0, ft2");
    }
}

// Stream 0 gathers the method's answer in both updates. ft3 is alpha, ft4 is 1 - alpha, ft5 is 1.
INLINE void admm_update_variables(const struct admm *a, u32 first, u32 blocks) {
    vector_streams(blocks * ADMM_BLOCK);
    STREAM_SET(0, GATHER, a->variable_outputs + first);
    STREAM_SET(2, READ, a->x + first);
    STREAM_SET(1, WRITE, a->x + first);
    do FP_ASM(EACH_OF_FOUR("fmul" FMT "\\v, ft4, ft2") EACH_OF_FOUR("fmadd" FMT "ft1, ft3, ft0, \\v"));
    while (--blocks);
    stream_wait(1);
}

// Walks block by block over `arrays` arrays that lie `pitch` bytes apart. Strides are relative.
INLINE void admm_stream_blocks(u32 stream, u32 arrays, u32 pitch, u32 blocks) {
    STREAM_SET(stream, BOUND, ADMM_BLOCK - 1);
    STREAM_SET(stream, BOUND + 1, arrays - 1);
    STREAM_SET(stream, BOUND + 2, blocks - 1);
    STREAM_SET(stream, STRIDE + 1, pitch - (ADMM_BLOCK - 1) * WORD);
    STREAM_SET(stream, STRIDE + 2, WORD - (arrays - 1) * pitch);
}

INLINE void admm_update_constraints(const struct admm *a, u32 first, u32 blocks) {
    u32 pitch = (char *)a->w - (char *)a->z;
    vector_streams(blocks * ADMM_BLOCK);
    STREAM_SET(0, GATHER, a->constraint_outputs + first);
    admm_stream_blocks(2, 5, pitch, blocks);
    STREAM_SET(2, READ + 2, a->alpha_over_rho + first);
    admm_stream_blocks(1, 2, pitch, blocks);
    STREAM_SET(1, WRITE + 2, a->z + first);
    // Results enter a stream as they complete, so z is multiplied by 1 to take the same pipeline as w.
    do
        FP_ASM(EACH_OF_FOUR("fmul" FMT "\\v, ft0, ft2")
               EACH_OF_FOUR("fadd" FMT "\\v, \\v, ft2")
               EACH_OF_FOUR("fmadd" FMT "\\v, ft4, ft2, \\v")
               EACH_PAIR("fmax" FMT "\\z, \\v, ft2")
               EACH_PAIR("fmin" FMT "\\z, \\z, ft2")
               EACH_PAIR("fmul" FMT "ft1, \\z, ft5")
               EACH_PAIR("fsub" FMT "ft1, \\v, \\z"));
    while (--blocks);
    stream_wait(1);
}

NOINLINE void admm_update(const struct admm *a, const struct admm_share *share) {
    const struct admm_constants *constants = a->constants;
    FP_ASM(FLOAD "ft3, 0(%0)\n" FLOAD "ft4, 0(%1)\n" FLOAD "ft5, 0(%2)", "r"(&constants->alpha),
           "r"(&constants->one_minus_alpha), "r"(&constants->one));
    STREAM_SET(0, IDX_BASE, a->output);
    streams_on();
    if (share->variables)
        admm_update_variables(a, share->first_variable, (share->variables + ADMM_BLOCK - 1) / ADMM_BLOCK);
    if (share->constraints)
        admm_update_constraints(a, share->first_constraint, (share->constraints + ADMM_BLOCK - 1) / ADMM_BLOCK);
    streams_off();
}
