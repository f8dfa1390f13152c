/* The gamma's fitted shape and its CDF. The formulas are explained in `gamma.py`. */
#ifndef KS_FITTED_GAMMA_H
#define KS_FITTED_GAMMA_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#include "../../_arrays/dispatch.h"

#define KS_DEVIANCE_SERIES_BELOW 0.25
#define KS_SHAPE_STEPS 4
#define KS_DIGAMMA_SHIFT 12
#define KS_TEMME_FROM 20
#define KS_TEMME_TERMS 26

/* exp(y) - 1 - y by its series, which is exact to rounding for |y| < 0.35. */
KS_INLINE double ks_small_deviance(double y)
{
    double p = 1.0 / 479001600 + y * (1.0 / 6227020800);
    p = 1.0 / 362880 + y * (1.0 / 3628800 + y * (1.0 / 39916800 + y * p));
    p = 1.0 / 720 + y * (1.0 / 5040 + y * (1.0 / 40320 + y * p));
    return y * y * (0.5 + y * (1.0 / 6 + y * (1.0 / 24 + y * (1.0 / 120 + y * p))));
}

/* exp(x) for x < 700, or about 1e-304 if that is more. Unlike libm's, it vectorises. */
KS_INLINE double ks_fitted_exp(double x)
{
    const double rounder = 6755399441055744.0; /* leaves a whole number in the last bits */
    double y = x > -700 ? x : -700, shifted = y * 1.4426950408889634 + rounder, power;
    double whole = shifted - rounder;
    double rest = (y - whole * 0.6931471803691238) - whole * 1.9082149292705877e-10;
    uint64_t bits;
    memcpy(&bits, &shifted, sizeof bits);
    bits = (bits + 1023) << 52;
    memcpy(&power, &bits, sizeof power);
    return (1 + (rest + ks_small_deviance(rest))) * power;
}

KS_INLINE double ks_log_deviance(double y)
{
    double series = ks_small_deviance(y), direct = ks_fitted_exp(y) - 1 - y;
    return fabs(y) < KS_DEVIANCE_SERIES_BELOW ? series : direct;
}

static double ks_fitted_shape(double s)
{
    double root = sqrt((s - 3) * (s - 3) + 24 * s);
    double a = s < 3 ? (3 - s + root) / (12 * s) : 2 / (root + s - 3);
    for (int step = 0; step < KS_SHAPE_STEPS; step++) {
        int shift = a < KS_DIGAMMA_SHIFT ? KS_DIGAMMA_SHIFT : 0;
        double r = 1 / (a + shift), t = r * r;
        double value = -1.0 / 240 + t * (1.0 / 132 - t * (691.0 / 32760));
        double slope = a * t * (0.5 + r / 6 - r * t / 30) - shift * r;
        value = r / 2 + t * (1.0 / 12 + t * (-1.0 / 120 + t * (1.0 / 252 + t * value)));
        for (int k = 0; k < shift; k++) {
            double inverse = 1 / (a + k);
            value += inverse, slope += a * inverse * inverse;
        }
        if (shift)
            value += log(a * r);
        a /= 1 + (s - value) / slope;
    }
    return a;
}

/* What the CDF needs. `series` is the same for every shape. */
typedef struct {
    double series[KS_TEMME_TERMS + 1], b[KS_TEMME_TERMS + 2], shape, log_shape, front;
} ks_gamma;

static void ks_start_gamma(ks_gamma *g)
{
    double *f = g->series, square[KS_TEMME_TERMS + 1] = {1};
    f[0] = 1;
    for (int k = 1; k <= KS_TEMME_TERMS; k++) {
        double cube = 0;
        for (int j = 1; j < k; j++)
            square[k] += f[j] * f[k - j], cube += square[j] * f[k - j];
        f[k] = -(cube + square[k] + square[k - 1]) / (k + 2);
        square[k] += 2 * f[k];
    }
}

static void ks_set_shape(ks_gamma *g, double a)
{
    g->shape = a;
    if (a < KS_TEMME_FROM) {
        g->log_shape = log(a), g->front = 1 / tgamma(a + 1);
        return;
    }
    g->b[KS_TEMME_TERMS] = g->b[KS_TEMME_TERMS + 1] = 0;
    for (int m = KS_TEMME_TERMS; m > 0; m--)
        g->b[m - 1] = g->series[m] + (m + 1) / a * g->b[m + 1];
    g->front = sqrt(a / 6.283185307179586) / (a + g->b[1]);
}

/* The CDF at exp(y) times the mean. A small shape takes the series of positive terms. */
static double ks_gamma_cdf(const ks_gamma *g, double y)
{
    double a = g->shape, sum = 0, half_square, eta;
    if (a < KS_TEMME_FROM) {
        double log_x = y + g->log_shape, x = exp(log_x), k = a;
        if (x > 100)
            return 1;
        for (double term = 1; term > 1e-17 * sum; term *= x / ++k)
            sum += term;
        return fmin(exp(a * log_x - x) * g->front * sum, 1);
    }
    half_square = ks_log_deviance(fmin(fmax(y, -5), 2));
    eta = copysign(sqrt(2 * half_square), y);
    for (int m = KS_TEMME_TERMS - 1; m >= 0; m--)
        sum = sum * eta + g->b[m];
    sum = 0.5 * erfc(-eta * sqrt(a / 2)) - exp(-a * half_square) * g->front * sum;
    return fmin(fmax(sum, 0), 1);
}

#endif
