/* Lilliefors's statistic of a sorted sample, from as few values of the CDF as possible. */
#ifndef KS_FITTED_STATISTIC_H
#define KS_FITTED_STATISTIC_H

#include "models.h"

#define KS_GAPS 32 /* the first, coarse grid of a search */

typedef struct {
    double d;
    ptrdiff_t rank;
    int sign;
} ks_peak;

/* Ties go as in SciPy: to the negative sign, then to the lowest rank. */
KS_INLINE void ks_offer(ks_peak *p, double d, ptrdiff_t rank, int sign)
{
    if (d > p->d || (d == p->d && (sign == p->sign ? rank < p->rank : sign < 0)))
        p->d = d, p->rank = rank, p->sign = sign;
}

/* Offer both deviations at the observation that has `rank` others before it. */
static double ks_visit(const ks_fit *f, ks_peak *p, ptrdiff_t rank)
{
    double cdf = ks_fitted_cdf(f, rank);
    ks_offer(p, (double)(rank + 1) / (double)f->n - cdf, rank, 1);
    ks_offer(p, cdf - (double)rank / (double)f->n, rank, -1);
    return cdf;
}

/* F is monotone, which bounds the deviations between ranks i and j (Birnbaum). */
static void ks_refine(const ks_fit *f, ks_peak *p, ptrdiff_t i, double cdf_i, ptrdiff_t j,
                      double cdf_j)
{
    double n = (double)f->n, reach = p->d - 1e-13, cdf;
    ptrdiff_t middle = i + (j - i) / 2;
    if (j - i < 2 || ((double)j / n - cdf_i < reach && cdf_j - (double)(i + 1) / n < reach))
        return;
    cdf = ks_visit(f, p, middle);
    ks_refine(f, p, i, cdf_i, middle, cdf);
    ks_refine(f, p, middle, cdf, j, cdf_j);
}

/* Fit a sorted sample, and find D. That is NaN if the sample cannot be fitted. */
static ks_peak ks_statistic_of_sorted(ks_fit *f)
{
    double cdf[KS_GAPS + 1];
    ptrdiff_t last = f->n - 1, gaps = last / 4 < KS_GAPS ? last / 4 + 1 : KS_GAPS;
    ks_peak peak = {NAN, 0, 0};
    if (!ks_estimate(f, 0, last / 2, last))
        return peak;
    peak.d = -1;
    for (ptrdiff_t k = 0; k <= gaps; k++)
        cdf[k] = ks_visit(f, &peak, k * last / gaps);
    for (ptrdiff_t k = 0; k < gaps; k++)
        ks_refine(f, &peak, k * last / gaps, cdf[k], (k + 1) * last / gaps, cdf[k + 1]);
    return peak;
}

#endif
