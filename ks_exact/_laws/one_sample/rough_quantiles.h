#include "common.h"

#define POWER_TAIL_FROM 2

static double one_sided_rough_quantile(double logsf, double n)
{
    double rate = -logsf / n, square = -expm1(-rate / 2), shift = 1 / (6 * n);
    if (rate > POWER_TAIL_FROM || n == 1)
        return -expm1(-rate);
    return square / (sqrt(square + shift * shift) + shift);
}

static double two_sided_rough_quantile(double logcdf, double logsf, double n)
{
    if (logcdf >= logsf)
        return one_sided_rough_quantile(logsf - KS_LOG2, n);
    double log_width = (logcdf - log_poisson_peak(n)) / n + 1;
    double c = KS_PI * sqrt(n / (8 * (1.1 - logcdf + 0.4 * log1p(-logcdf / 2))));
    return (log_width < 0 ? (1 + exp(log_width)) / 2 : c - 1.0 / 6) / n;
}
