/* The twins of `log_poisson_peak` and `deviance` in special.py. */
#ifndef KS_SPECIAL_H
#define KS_SPECIAL_H

#include <math.h>

#define STIRLING_TABLE_SIZE 24
#define DEVIANCE_SERIES_RADIUS 0.25

/* log(k! e^k / k^k) for whole k >= 0: minus the log of the Poisson(k) probability of k. */
static inline double log_poisson_peak(double k)
{
    static const double table[STIRLING_TABLE_SIZE] = {
        0.0, 1.0, 1.3068528194400546, 1.4959226032237258,
        1.6328763858683832, 1.7403021806115442, 1.828694396641771, 1.9037903176782212,
        1.9690705693065629, 2.0268062840554952, 2.0785616431350586, 2.12545984509181,
        2.168334698205882, 2.207822206123445, 2.244418568125061, 2.2785183673077407,
        2.310440550244173, 2.3404466011812155, 2.368753565902089, 2.3955435830371252,
        2.4209709896736653, 2.445167706285025, 2.468247377952275, 2.490308601393931,
    };
    double x;
    if (k < STIRLING_TABLE_SIZE)
        return table[(int)k];
    x = 1 / (k * k);
    return 0.5 * log(6.283185307179586 * k)
        + (1.0 / 12 - x * (1.0 / 360 - x * (1.0 / 1260 - x * (1.0 / 1680
           - x * (1.0 / 1188 - x * (691.0 / 360360)))))) / k;
}

/* x log(x / mean) - excess, for x = mean + excess, without cancellation (Loader). */
static inline double deviance(double x, double mean, double excess)
{
    double v, power, sum = 0, odd = 3;
    if (x == 0)
        return mean;
    v = excess / (x + mean);
    if (fabs(v) >= DEVIANCE_SERIES_RADIUS)
        return x * (mean > 1e-290 ? log(x / mean) : log(x) - log(mean)) - excess;
    for (power = v * v; power > 1e-18; power *= v * v, odd += 2)
        sum += power / odd;
    return v * (excess + 2 * x * sum);
}

#endif
