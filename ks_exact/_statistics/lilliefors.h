/* The fit to one sample, and the Lilliefors statistic of a sorted one. */
#ifndef KS_LILLIEFORS_STATISTIC_H
#define KS_LILLIEFORS_STATISTIC_H

#include <math.h>
#include <stddef.h>

#include "../_arrays/dispatch.h"

#define KS_SUMS 32        /* independent partial sums, so that the loops vectorise */
#define KS_SUM_BLOCK 4096 /* summing by blocks keeps the rounding error small */
#define KS_GAPS 32        /* the first, coarse grid of a search */

typedef struct {
    const double *x;
    ptrdiff_t n;
    int normal;
    double unit, origin, mean, spread; /* z = (x * unit - origin - mean) / spread */
    double d, location;
    ptrdiff_t rank;
    int sign;
} ks_search;

KS_INLINE double ks_centred(const ks_search *s, double x)
{
    return (x * s->unit - s->origin) - s->mean;
}

KS_INLINE double ks_power(const ks_search *s, double x, int square)
{
    double y = ks_centred(s, x);
    return square ? y * y : y;
}

KS_INLINE double ks_sum_of_powers(const ks_search *s, int square)
{
    double total = 0;
    for (ptrdiff_t start = 0; start < s->n; start += KS_SUM_BLOCK) {
        ptrdiff_t size = s->n - start < KS_SUM_BLOCK ? s->n - start : KS_SUM_BLOCK;
        const double *x = s->x + start;
        double sums[KS_SUMS] = {0};
        for (; size >= KS_SUMS; size -= KS_SUMS, x += KS_SUMS)
            for (int l = 0; l < KS_SUMS; l++)
                sums[l] += ks_power(s, x[l], square);
        for (int l = 0; l < size; l++)
            sums[l] += ks_power(s, x[l], square);
        for (int l = 1; l < KS_SUMS; l++)
            sums[0] += sums[l];
        total += sums[0];
    }
    return total;
}

/* Fit the sample and start a search, or return 0 if it cannot be fitted.
 *
 * Scaling by a power of two loses no digits. The mean is held as a rounded origin plus
 * a remainder, since the whole spread may be a few of the origin's last digits. */
KS_VECTORIZED static int ks_estimate(ks_search *s, double least, double most)
{
    double n = (double)s->n;
    int exponent;
    s->d = s->location = NAN;
    s->rank = s->sign = 0;
    if (!isfinite(least) || !isfinite(most) || least == most || (!s->normal && least < 0))
        return 0;
    frexp(fmax(fabs(least), fabs(most)), &exponent);
    s->unit = ldexp(1.0, exponent < -1000 ? 1000 : exponent > 1000 ? -1000 : -exponent);
    s->origin = s->mean = 0.0;
    s->spread = ks_sum_of_powers(s, 0) / n;
    if (s->normal) {
        s->origin = fmin(fmax(s->spread, least * s->unit), most * s->unit);
        s->mean = ks_sum_of_powers(s, 0) / n;
        s->spread = sqrt(ks_sum_of_powers(s, 1) / (n - 1));
    }
    s->d = -1.0;
    return 1;
}

static double ks_fitted_cdf(const ks_search *s, double centred)
{
    double z = centred / s->spread;
    return s->normal ? 0.5 * erfc(-0.70710678118654752 * z) : -expm1(-z);
}

/* Ties go as in SciPy: to the negative sign, then to the lowest rank. */
KS_INLINE void ks_offer(ks_search *s, double d, double x, ptrdiff_t rank, int sign)
{
    if (d > s->d || (d == s->d && (sign == s->sign ? rank < s->rank : sign < 0))) {
        s->d = d;
        s->location = x;
        s->rank = rank;
        s->sign = sign;
    }
}

/* Offer both deviations at the observation x, which has `rank` others before it. */
static double ks_visit(ks_search *s, double x, ptrdiff_t rank)
{
    double f = ks_fitted_cdf(s, ks_centred(s, x));
    ks_offer(s, (double)(rank + 1) / (double)s->n - f, x, rank, 1);
    ks_offer(s, f - (double)rank / (double)s->n, x, rank, -1);
    return f;
}

/* F is monotone, which bounds the deviations between ranks i and j (Birnbaum). */
static void ks_refine(ks_search *s, ptrdiff_t i, double f_i, ptrdiff_t j, double f_j)
{
    double n = (double)s->n, reach = s->d - 1e-15, f;
    ptrdiff_t middle = i + (j - i) / 2;
    if (j - i < 2 || ((double)j / n - f_i < reach && f_j - (double)(i + 1) / n < reach))
        return;
    f = ks_visit(s, s->x[middle], middle);
    ks_refine(s, i, f_i, middle, f);
    ks_refine(s, middle, f, j, f_j);
}

/* Set d, rank and sign. d is NaN if the sample cannot be fitted. */
static void ks_statistic_of_sorted(ks_search *s)
{
    double f[KS_GAPS + 1];
    ptrdiff_t last = s->n - 1, gaps = last / 4 < KS_GAPS ? last / 4 + 1 : KS_GAPS;
    if (!ks_estimate(s, s->x[0], s->x[last]))
        return;
    for (ptrdiff_t k = 0; k <= gaps; k++)
        f[k] = ks_visit(s, s->x[k * last / gaps], k * last / gaps);
    for (ptrdiff_t k = 0; k < gaps; k++)
        ks_refine(s, k * last / gaps, f[k], (k + 1) * last / gaps, f[k + 1]);
}

#endif
