/* The Lilliefors statistic of one sorted sample. */
#ifndef KS_LILLIEFORS_STATISTIC_H
#define KS_LILLIEFORS_STATISTIC_H

#include <math.h>
#include <stddef.h>

#include "dispatch.h"

#define KS_SUMS 8       /* independent partial sums, so that the loops vectorise */
#define KS_SUM_BLOCK 1024 /* summing by blocks keeps the rounding error small */

typedef struct {
    const double *x;
    ptrdiff_t n;
    int normal;
    double unit, origin, mean, spread; /* z = (x * unit - origin - mean) / spread */
    double d;
    ptrdiff_t index;
    int sign;
} ks_search;

KS_INLINE double ks_centred(const ks_search *s, ptrdiff_t i)
{
    return (s->x[i] * s->unit - s->origin) - s->mean;
}

KS_INLINE double ks_sum_of_powers(const ks_search *s, int square)
{
    double total = 0;
    for (ptrdiff_t i = 0; i < s->n;) {
        ptrdiff_t stop = s->n - i > KS_SUM_BLOCK ? i + KS_SUM_BLOCK : s->n;
        double sums[KS_SUMS] = {0};
        for (; i + KS_SUMS <= stop; i += KS_SUMS)
            for (int l = 0; l < KS_SUMS; l++) {
                double y = ks_centred(s, i + l);
                sums[l] += square ? y * y : y;
            }
        for (; i < stop; i++) {
            double y = ks_centred(s, i);
            sums[0] += square ? y * y : y;
        }
        for (int l = 1; l < KS_SUMS; l++)
            sums[0] += sums[l];
        total += sums[0];
    }
    return total;
}

/* Scaling by a power of two and measuring from the median lose no digits. */
KS_VECTORIZED static void ks_estimate(ks_search *s)
{
    int exponent;
    frexp(fmax(fabs(s->x[0]), fabs(s->x[s->n - 1])), &exponent);
    s->unit = ldexp(1.0, exponent < -1000 ? 1000 : exponent > 1000 ? -1000 : -exponent);
    s->origin = s->normal ? s->x[s->n / 2] * s->unit : 0.0;
    s->mean = 0.0;
    if (s->normal) {
        s->mean = ks_sum_of_powers(s, 0) / (double)s->n;
        s->spread = sqrt(ks_sum_of_powers(s, 1) / (double)(s->n - 1));
    } else {
        s->spread = ks_sum_of_powers(s, 0) / (double)s->n;
    }
}

/* Ties go as in SciPy: to the negative sign, then to the first position. */
KS_INLINE void ks_offer(ks_search *s, double d, ptrdiff_t i, int sign)
{
    if (d > s->d || (d == s->d && (sign == s->sign ? i < s->index : sign < 0))) {
        s->d = d;
        s->index = i;
        s->sign = sign;
    }
}

static double ks_visit(ks_search *s, ptrdiff_t i)
{
    double z = ks_centred(s, i) / s->spread;
    double f = s->normal ? 0.5 * erfc(-0.70710678118654752 * z) : -expm1(-z);
    ks_offer(s, (double)(i + 1) / (double)s->n - f, i, 1);
    ks_offer(s, f - (double)i / (double)s->n, i, -1);
    return f;
}

/* F is monotone, which bounds the deviations between positions i and j (Birnbaum). */
static void ks_refine(ks_search *s, ptrdiff_t i, double f_i, ptrdiff_t j, double f_j)
{
    double n = (double)s->n, reach = s->d - 1e-15, f;
    ptrdiff_t middle = i + (j - i) / 2;
    if (j - i < 2 || ((double)j / n - f_i < reach && f_j - (double)(i + 1) / n < reach))
        return;
    f = ks_visit(s, middle);
    ks_refine(s, i, f_i, middle, f);
    ks_refine(s, middle, f, j, f_j);
}

/* Sets d, index and sign. d is NaN if the sample cannot be fitted. */
static void ks_lilliefors_statistic(ks_search *s)
{
    enum { GAPS = 32 };
    double least = s->x[0], most = s->x[s->n - 1], f[GAPS + 1];
    ptrdiff_t last = s->n - 1, gaps = last / 4 < GAPS ? last / 4 + 1 : GAPS;
    s->d = NAN;
    s->index = s->sign = 0;
    if (!isfinite(least) || !isfinite(most) || least == most || (!s->normal && least < 0))
        return;
    ks_estimate(s);
    s->d = -1.0;
    for (ptrdiff_t k = 0; k <= gaps; k++)
        f[k] = ks_visit(s, k * last / gaps);
    for (ptrdiff_t k = 0; k < gaps; k++)
        ks_refine(s, k * last / gaps, f[k], (k + 1) * last / gaps, f[k + 1]);
}

#endif
