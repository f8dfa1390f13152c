/* What the one-sample algorithms share. Each header mirrors the module of the same
 * name in _laws/one_sample, where the mathematics is explained. */
#ifndef KS_ONE_SAMPLE_COMMON_H
#define KS_ONE_SAMPLE_COMMON_H

#include <math.h>

#include "../../_arrays/special.h"

#define KS_PI 3.14159265358979323846
#define KS_LOG2 0.69314718055994530942
#define TWO_ROOTS_FROM 14
#define SERIES_RADIUS 2.3
#define SERIES_TERMS 19
#define LARGEST_SUMMED_N 128

/* The logs of one tail and of the density. */
typedef struct {
    double tail, density;
} ks_logs;

static double e_coefficients[SERIES_TERMS], q_coefficients[SERIES_TERMS];
static double log_peak_table[LARGEST_SUMMED_N + 1];
static double inverse_factorial[4 * TWO_ROOTS_FROM];

static void fill_common_tables(void)
{
    double factorial = 1;
    for (int k = 0; k <= LARGEST_SUMMED_N; k++, factorial *= k) {
        if (k < 4 * TWO_ROOTS_FROM)
            inverse_factorial[k] = 1 / factorial;
        log_peak_table[k] = log_poisson_peak(k);
    }
    for (int k = 0; k < SERIES_TERMS; k++) {
        double sum = k ? 0 : -0.25;
        for (int i = 0; i < k; i++)
            sum += e_coefficients[i] * e_coefficients[k - 1 - i];
        e_coefficients[k] = -sum / (2 * k + 3);
        q_coefficients[k] = e_coefficients[k] * (2 * k + 3) / (2 * k + 2);
    }
}

/* How many terms of the series reach the last digit at this |w|^2. */
KS_INLINE int series_terms(double w_squared)
{
    return w_squared < 0.02 ? 5 : w_squared < 0.3 ? 8 : w_squared < 1.6 ? 12 : SERIES_TERMS;
}

/* e(i phi) and q(i phi), for increasing phi. */
KS_INLINE void on_imaginary_axis(int count, const double *KS_RESTRICT phi,
                                 double *KS_RESTRICT e, double *KS_RESTRICT q)
{
    for (int j = 0; j < count; j++)
        e[j] = q[j] = 0;
    for (int k = series_terms(phi[count - 1] * phi[count - 1]) - 1; k >= 0; k--)
        for (int j = 0; j < count; j++) {
            double square = -phi[j] * phi[j];
            e[j] = (e[j] + e_coefficients[k]) * square;
            q[j] = (q[j] + q_coefficients[k]) * square;
        }
}

KS_INLINE double log1mexp(double x)
{
    return x > -KS_LOG2 ? log(-expm1(x)) : log1p(-exp(x));
}

#endif
