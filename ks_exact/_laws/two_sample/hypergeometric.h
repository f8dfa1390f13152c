/* The chance that a random path from (0, 0) to (m, n) has i x-steps in its first k. */
#ifndef KS_TWO_SAMPLE_HYPERGEOMETRIC_H
#define KS_TWO_SAMPLE_HYPERGEOMETRIC_H

#include <math.h>
#include <stdint.h>

#include "../../_arrays/dispatch.h"
#include "../../_arrays/special.h"

/* A whole number that may pass 64 bits: its rounded value, and its last 64 bits. */
typedef struct {
    double value;
    uint64_t bits;
} ks_wide;

typedef struct {
    int64_t quotient, remainder;
} ks_division;

/* Divide a b - c by d, rounding down. Floats give the quotient to within a few
 * units, and the last 64 bits then give the remainder exactly. */
KS_INLINE ks_division ks_divide(int64_t a, int64_t b, ks_wide c, int64_t d)
{
    ks_division result;
    result.quotient = (int64_t)(((double)a * (double)b - c.value) / (double)d);
    result.remainder = (int64_t)((uint64_t)a * (uint64_t)b - c.bits
                                 - (uint64_t)result.quotient * (uint64_t)d);
    while (result.remainder < 0) result.remainder += d, result.quotient--;
    while (result.remainder >= d) result.remainder -= d, result.quotient++;
    return result;
}

/* The mean number of x-steps among the first k. */
KS_INLINE ks_division ks_centre(int64_t m, int64_t n, int64_t k)
{
    const ks_wide zero = {0.0, 0};
    return ks_divide(k, m, zero, m + n);
}

/* Loader's saddle-point form: a difference of log-gammas would lose five digits. */
static double ks_log_visit(int64_t m, int64_t n, int64_t k, int64_t i)
{
    const double total = (double)(m + n);
    const ks_division centre = ks_centre(m, n, k);
    const double excess = (double)(i - centre.quotient) - (double)centre.remainder / total;
    const int64_t sizes[2] = {m, n}, parts[2] = {k, m + n - k};
    const int64_t table[2][2] = {{i, m - i}, {k - i, n - k + i}};
    double margins = -log_poisson_peak(total), rate = 0.0;
    int row, column;
    for (row = 0; row < 2; row++) {
        margins += log_poisson_peak((double)sizes[row])
            + log_poisson_peak((double)parts[row]);
        for (column = 0; column < 2; column++) {
            const double x = (double)table[row][column];
            margins -= log_poisson_peak(x);
            rate += deviance(x, (double)sizes[row] * (double)parts[column] / total,
                             row == column ? excess : -excess);
        }
    }
    return margins - rate;
}

/* The chance of cell i + 1 over that of cell i, on diagonal k. */
KS_INLINE double ks_visit_ratio(int64_t m, int64_t n, int64_t k, int64_t i)
{
    return (double)(m - i) * (double)(k - i) / ((double)(i + 1) * (double)(n - k + i + 1));
}

/* A cell that moves along the boundary, with its chance in units of exp(log_unit). */
typedef struct {
    int64_t k, i, anchored_at;
    double chance, log_unit;
} ks_cursor;

/* Short moves multiply by ratios. A fresh evaluation now and then stops the drift. */
KS_INLINE double ks_move_cursor(ks_cursor *c, int64_t m, int64_t n, int64_t k, int64_t i)
{
    if (k - c->k > 24 || k - c->anchored_at > 512 || c->chance < 1e-280
        || i - c->i > k - c->k || i < c->i) {
        c->chance = exp(ks_log_visit(m, n, k, i) - c->log_unit);
        c->anchored_at = c->k = k;
        c->i = i;
    }
    for (; c->k < k; c->k++) {
        const int x_step = c->i < i;
        const int64_t taken = x_step ? c->i : c->k - c->i, size = x_step ? m : n;
        c->chance *= (double)(size - taken) * (double)(c->k + 1)
            / ((double)(m + n - c->k) * (double)(taken + 1));
        c->i += x_step;
    }
    return c->chance;
}

#endif
