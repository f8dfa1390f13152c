#include "common.h"

#define LINE_NODES 24
#define ALIAS_DISTANCE 9
#define DOUBLE_CROSSING_ALIAS_DISTANCE 7
#define SKEWNESS_ALLOWANCE 26
#define SADDLE_STEPS 4
#define SADDLE_SERIES_UP_TO 0.004
#define LARGEST_EXPONENT 1e9
/* These skip work that would change no digit. */
#define NODES_AT_ONCE 8 /* C only */
#define SADDLE_FOUND 1e-5 /* C only */
#define NEGLIGIBLE_LOG -38 /* C only */
#define DOUBLE_CROSSING_NEGLIGIBLE_LOG -22 /* C only */

typedef struct {
    double re, im;
} ks_complex;

KS_INLINE ks_complex times(ks_complex a, ks_complex b)
{
    return (ks_complex){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

KS_INLINE ks_complex over(ks_complex a, ks_complex b)
{
    double scale = 1 / (b.re * b.re + b.im * b.im);
    return times(a, (ks_complex){b.re * scale, -b.im * scale});
}

KS_INLINE ks_complex polar(double log_modulus, double angle)
{
    double modulus = exp(log_modulus);
    return (ks_complex){modulus * cos(angle), modulus * sin(angle)};
}

/* The w at which q' = d. q'' there is put in *curvature. */
KS_INLINE double saddle(double d, double *curvature)
{
    double w = d * (4 - 2 * d * d) / ((1 - d) * (1 + d));
    *curvature = 0.25;
    if (d < SADDLE_SERIES_UP_TO)
        return d * (4 + 16.0 / 9 * d * d);
    for (int i = 0; i < SADDLE_STEPS; i++) {
        double u = w / -expm1(-w), v = u * exp(-w), shortfall = (1 + v * (u - 2)) / w;
        *curvature = (shortfall - v * ((1 - u) * (u - 2) + u * (1 - v)) / w) / w;
        double change = (shortfall - (1 - d)) / *curvature * (shortfall / (1 - d));
        w += change;
        if (fabs(change) < SADDLE_FOUND * w)
            break;
    }
    return w;
}

/* q - w d and a = w/2 - e, at w = center + i height[j] for increasing heights. */
KS_INLINE void rate_and_gap(int count, double center, const double *height, double d,
                            ks_complex *rate, ks_complex *a)
{
    double e_re[NODES_AT_ONCE] = {0}, e_im[NODES_AT_ONCE] = {0};
    double q_re[NODES_AT_ONCE] = {0}, q_im[NODES_AT_ONCE] = {0};
    double c2 = center * center, radius2 = SERIES_RADIUS * SERIES_RADIUS;
    int terms = series_terms(c2 + height[count - 1] * height[count - 1]);
    for (int k = c2 < radius2 ? terms - 1 : -1; k >= 0; k--)
        for (int j = 0; j < count; j++) {
            double re = c2 - height[j] * height[j], im = 2 * center * height[j];
            double e = e_re[j] + e_coefficients[k], q = q_re[j] + q_coefficients[k];
            e_re[j] = e * re - e_im[j] * im;
            e_im[j] = e * im + e_im[j] * re;
            q_re[j] = q * re - q_im[j] * im;
            q_im[j] = q * im + q_im[j] * re;
        }
    for (int j = 0; j < count; j++) {
        ks_complex w = {center, height[j]};
        if (c2 + w.im * w.im < radius2) {
            rate[j] = (ks_complex){q_re[j] - w.re * d, q_im[j] - w.im * d};
            a[j] = (ks_complex){w.re / 2 - e_re[j], w.im / 2 - e_im[j]};
            continue;
        }
        ks_complex decay = polar(-w.re, -w.im);
        ks_complex u = over(w, (ks_complex){1 - decay.re, -decay.im}), v = times(u, decay);
        a[j] = (ks_complex){1 - v.re, -v.im};
        rate[j].re = w.re * (1 - d) - a[j].re - 0.5 * log(u.re * u.re + u.im * u.im);
        rate[j].im = w.im * (1 - d) - a[j].im - atan2(u.im, u.re);
    }
}

/* One crossing, or with `twice`, a crossing of both barriers. */
KS_VECTORIZED static ks_logs saddle_line_integral(double d, double n, int twice)
{
    ks_complex rates[NODES_AT_ONCE], a[NODES_AT_ONCE];
    double height[NODES_AT_ONCE] = {0}, curvature, tail = 0, slope = 0;
    double center = saddle(d, &curvature), exponent = 0;
    double negligible = twice ? DOUBLE_CROSSING_NEGLIGIBLE_LOG : NEGLIGIBLE_LOG;
    double distance = twice ? DOUBLE_CROSSING_ALIAS_DISTANCE : ALIAS_DISTANCE;
    rate_and_gap(1, center, height, d, rates, a);
    double rate = rates[0].re, size = fmin(n, floor(LARGEST_EXPONENT / -rate));
    double step = 2 * KS_PI / ((distance * sqrt(size) + SKEWNESS_ALLOWANCE) * sqrt(curvature));
    for (int done = 0; done < LINE_NODES && exponent > negligible; done += NODES_AT_ONCE) {
        for (int j = 0; j < NODES_AT_ONCE; j++)
            height[j] = step * (done + j + 0.5);
        rate_and_gap(NODES_AT_ONCE, center, height, d, rates, a);
        for (int j = 0; j < NODES_AT_ONCE; j++) {
            if ((exponent = size * (rates[j].re - rate)) <= negligible)
                break;
            ks_complex w = {center, height[j]}, b = {w.re - a[j].re, w.im - a[j].im};
            ks_complex term = times(polar(exponent, size * rates[j].im),
                                    over(a[j], twice ? b : w));
            tail += term.re;
            slope += times(term, w).re;
        }
    }
    double front = exp(log_poisson_peak(n)) * step * sqrt(size / n) / KS_PI;
    return (ks_logs){n * rate + log(front * tail), n * rate + log(front * n * slope)};
}
