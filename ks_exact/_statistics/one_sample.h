/* The loops of one_sample.pxi that must vectorise, as every test runs them. */
#ifndef KS_ONE_SAMPLE_STATISTIC_H
#define KS_ONE_SAMPLE_STATISTIC_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "../_arrays/dispatch.h"

#define KS_LANES 16 /* independent partial sums */
#define KS_FACTORS 512 /* mantissas, whose product cannot overflow */

KS_VECTORIZED static int ks_has_ties(const double *ordered, ptrdiff_t size)
{
    int64_t ties = 0;
    for (ptrdiff_t i = 1; i < size; i++)
        ties += ordered[i] == ordered[i - 1];
    return ties > 0;
}

/* The sum of z = (x - loc) / scale. */
KS_VECTORIZED static double ks_sum(const double *x, ptrdiff_t size, double loc,
                                   double per_scale)
{
    double sums[KS_LANES] = {0}, total = 0;
    ptrdiff_t i = 0;
    for (; i + KS_LANES <= size; i += KS_LANES)
        for (int l = 0; l < KS_LANES; l++)
            sums[l] += x[i + l] - loc;
    for (; i < size; i++)
        total += x[i] - loc;
    for (int l = 0; l < KS_LANES; l++)
        total += sums[l];
    return total * per_scale;
}

/* The sum of log |z|, with few logs: exponents add, and mantissas multiply. */
KS_VECTORIZED static double ks_sum_of_logs(const double *x, ptrdiff_t size, double loc,
                                           double per_scale)
{
    double total = (double)size * log(per_scale);
    for (; size > 0; size -= KS_FACTORS, x += KS_FACTORS) {
        ptrdiff_t count = size < KS_FACTORS ? size : KS_FACTORS, i;
        double mantissas[KS_FACTORS], products[KS_LANES], product = 1;
        int64_t exponent = -1023 * count;
        for (i = 0; i < count; i++) {
            double z = fabs(x[i] - loc);
            uint64_t bits;
            memcpy(&bits, &z, sizeof bits);
            exponent += (int64_t)(bits >> 52);
            bits = (bits & 0x000fffffffffffff) | 0x3ff0000000000000;
            memcpy(mantissas + i, &bits, sizeof bits);
        }
        for (int l = 0; l < KS_LANES; l++)
            products[l] = 1;
        for (i = 0; i + KS_LANES <= count; i += KS_LANES)
            for (int l = 0; l < KS_LANES; l++)
                products[l] *= mantissas[i + l];
        for (; i < count; i++)
            product *= mantissas[i];
        for (int l = 0; l < KS_LANES; l++)
            product *= products[l];
        total += log(product) + (double)exponent * 0.69314718055994531;
    }
    return total;
}

KS_INLINE double ks_standard_sum(const double *x, ptrdiff_t size, double loc,
                                 double per_scale, int logs)
{
    return logs ? ks_sum_of_logs(x, size, loc, per_scale) : ks_sum(x, size, loc, per_scale);
}

#endif
