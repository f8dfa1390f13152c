/* The loops of one_sample.pxi that must vectorise, as every test runs them. */
#ifndef KS_ONE_SAMPLE_STATISTIC_H
#define KS_ONE_SAMPLE_STATISTIC_H

#include <stddef.h>
#include <stdint.h>

#include "../_arrays/single_precision.h"

#define KS_LANES 16 /* independent partial sums */

KS_VECTORIZED static int ks_has_ties(const double *ordered, ptrdiff_t size)
{
    int64_t ties = 0;
    for (ptrdiff_t i = 1; i < size; i++)
        ties += ordered[i] == ordered[i - 1];
    return ties > 0;
}

/* The sum of z = (x - loc) / scale, or of log z in single precision. */
KS_VECTORIZED static double ks_standard_sum(const double *x, ptrdiff_t size, double loc,
                                            double per_scale, int logs)
{
    double sums[KS_LANES] = {0}, total = 0;
    ptrdiff_t i = 0;
    for (; logs && i + KS_LANES <= size; i += KS_LANES)
        for (int l = 0; l < KS_LANES; l++)
            sums[l] += ks_logf(fabsf((float)((x[i + l] - loc) * per_scale)));
    for (; i + KS_LANES <= size; i += KS_LANES)
        for (int l = 0; l < KS_LANES; l++)
            sums[l] += (x[i + l] - loc) * per_scale;
    for (; i < size; i++) {
        double z = (x[i] - loc) * per_scale;
        total += logs ? ks_logf(fabsf((float)z)) : z;
    }
    for (int l = 0; l < KS_LANES / 4; l++)
        total += (sums[l] + sums[l + 4]) + (sums[l + 8] + sums[l + 12]);
    return total;
}

#endif
