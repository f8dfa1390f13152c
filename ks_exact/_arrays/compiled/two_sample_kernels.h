/* The vectorised inner loops of the lattice walk. Each may run past the end of its
 * arrays, and the step before their start too, by less than KS_SLACK cells. */
#ifndef KS_TWO_SAMPLE_KERNELS_H
#define KS_TWO_SAMPLE_KERNELS_H

#include <stdint.h>

#include "dispatch.h"

#define KS_SLACK 64
#define KS_STEP_BLOCK 16
#define KS_JUMP_BLOCK 32

/* GCC would unroll a loop over lanes fully, and then fail to vectorise it. */
#if defined(__GNUC__) && !defined(__clang__) && __GNUC__ >= 8 && !defined(KS_PLAIN_C)
#define KS_KEEP_LOOP _Pragma("GCC unroll 8")
#else
#define KS_KEEP_LOOP
#endif

/* One diagonal, in place. A path at cell i of diagonal k came from cell i - 1 with
 * chance i / k. cells[x] holds cell first + x - 1 before, and cell first + x after. */
KS_INLINE void ks_step(double *cells, int64_t count, int64_t first, int64_t k)
{
    const int64_t misalignment = (int64_t)((uintptr_t)cells / sizeof(double) % 4);
    const double inverse = 1.0 / (double)k;
    const double *end = cells + count;
    double offsets[KS_STEP_BLOCK], i = (double)(first - misalignment);
    int lane;
    for (lane = 0; lane < KS_STEP_BLOCK; lane++) offsets[lane] = lane * inverse;
    for (cells -= misalignment; cells < end; cells += KS_STEP_BLOCK, i += KS_STEP_BLOCK) {
        const double share = i * inverse;
        KS_KEEP_LOOP
        for (lane = 0; lane < KS_STEP_BLOCK; lane++) {
            cells[lane] = cells[lane + 1]
                + (share + offsets[lane]) * (cells[lane] - cells[lane + 1]);
        }
    }
}

/* out[x] = the sum over s < length of kernel[s] * source[x + length - 1 - s] */
KS_VECTORIZED static void ks_convolve(
    double *KS_RESTRICT out, int64_t count, const double *KS_RESTRICT source,
    const double *KS_RESTRICT kernel, int64_t length)
{
    int64_t x, s;
    int lane;
    for (x = 0; x < count; x += KS_JUMP_BLOCK) {
        double sums[KS_JUMP_BLOCK] = {0.0};
        for (s = 0; s < length; s++) {
            const double *from = source + x + length - 1 - s;
            KS_KEEP_LOOP
            for (lane = 0; lane < KS_JUMP_BLOCK; lane++) sums[lane] += kernel[s] * from[lane];
        }
        for (lane = 0; lane < KS_JUMP_BLOCK; lane++) out[x + lane] = sums[lane];
    }
}

#endif
