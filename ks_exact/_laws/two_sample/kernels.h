/* The vectorised inner loops of the lattice walk. */
#ifndef KS_TWO_SAMPLE_KERNELS_H
#define KS_TWO_SAMPLE_KERNELS_H

#include <stdint.h>

#include "../../_arrays/dispatch.h"

#define KS_SLACK 64 /* spare cells around a window, which a step may overwrite */
#define KS_VECTOR 4 /* doubles */
#define KS_STEP_BLOCK 16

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
    static const double lanes[KS_STEP_BLOCK] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    const int64_t misalignment = (int64_t)((uintptr_t)cells / sizeof(double) % KS_VECTOR);
    const double inverse = 1.0 / (double)k;
    const double *end = cells + count;
    double offsets[KS_STEP_BLOCK], i = (double)(first - misalignment);
    int lane;
    KS_KEEP_LOOP
    for (lane = 0; lane < KS_STEP_BLOCK; lane++) offsets[lane] = lanes[lane] * inverse;
    for (cells -= misalignment; cells < end; cells += KS_STEP_BLOCK, i += KS_STEP_BLOCK) {
        const double share = i * inverse;
        KS_KEEP_LOOP
        for (lane = 0; lane < KS_STEP_BLOCK; lane++) {
            /* In this form each cell is loaded only once, and loads are the limit. */
            const double weight = share + offsets[lane], same = cells[lane + 1];
            cells[lane] = (same - weight * same) + weight * cells[lane];
        }
    }
}

/* out[x] = the sum over s < length of kernel[s] * source[x + length - 1 - s]. The kernel
 * is a bell, and is added up from both ends inwards: small terms added last would be
 * rounded away, and that bias would build up over many jumps. */
KS_VECTORIZED static void ks_convolve(
    double *KS_RESTRICT out, int64_t count, const double *KS_RESTRICT source,
    const double *KS_RESTRICT kernel, int64_t length)
{
    int64_t x, s = 0, t = length - 1;
    for (x = 0; x < count; x++) out[x] = 0.0;
    for (; t - s >= 7; s += 4, t -= 4) {
        const double *low = source + s, *high = source + t - 3;
        const double *head = kernel + s, *tail = kernel + t - 3;
        for (x = 0; x < count; x++) {
            out[x] += (tail[3] * low[x] + tail[2] * low[x + 1] + tail[1] * low[x + 2]
                       + tail[0] * low[x + 3])
                + (head[0] * high[x + 3] + head[1] * high[x + 2] + head[2] * high[x + 1]
                   + head[3] * high[x]);
        }
    }
    for (; s <= t; s++) {
        for (x = 0; x < count; x++) out[x] += kernel[s] * source[x + length - 1 - s];
    }
}

#endif
