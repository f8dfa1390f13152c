/* The fit to one sample. It mirrors `coordinates.py` and `models.py`, which explain it. */
#ifndef KS_FITTED_MODELS_H
#define KS_FITTED_MODELS_H

#include <stddef.h>

#include "gamma.h"

#define KS_LAST_NEWTON_STEP 1e-8
#define KS_MOST_NEWTON_STEPS 100
#define KS_LARGEST_EXPONENT 1000
#define KS_TERMS_AT_ONCE 256
#define KS_SUMS 8 /* independent partial sums, so that the loops vectorise */

typedef enum { KS_LINEAR, KS_SQUARE, KS_LOG } ks_coordinate;
typedef enum {
    KS_NORMAL, KS_EXPONENTIAL, KS_SHIFTED_EXPONENTIAL, KS_LEFT_GUMBEL, KS_RIGHT_GUMBEL,
    KS_LOGISTIC, KS_LAPLACE, KS_UNIFORM, KS_LOG_GAMMA
} ks_model;

typedef struct {
    /* The family. `least_allowed` is the least float in its support. */
    ks_model model;
    ks_coordinate coordinate;
    double loc, lower_end, least_allowed;
    /* The sample, and room for n values unless the coordinate is linear. */
    const double *x;
    double *room;
    ptrdiff_t n;
    /* Observation i has y = values[i] * factor - shift, so a linear y is not stored. */
    const double *values;
    double factor, shift;
    double anchor, unit, location, scale;
    ks_gamma gamma;
} ks_fit;

KS_INLINE double ks_y(const ks_fit *f, ptrdiff_t i)
{
    return f->values[i] * f->factor - f->shift;
}

static double ks_log_coordinate(const ks_fit *f, double x)
{
    double reference = f->anchor - f->loc, excess = (x - f->anchor) / reference;
    double ratio = 1 + excess;
    if (excess > -0.9 && excess < 1e300) /* this is log1p, at the price of a log */
        return log(ratio) + (excess - (ratio - 1)) / ratio;
    return log(x - f->loc) - log(reference);
}

KS_INLINE void ks_set_coordinates(ks_fit *f)
{
    f->values = f->x, f->factor = f->unit, f->shift = f->anchor * f->unit;
    if (f->coordinate == KS_LINEAR)
        return;
    if (f->coordinate == KS_SQUARE)
        for (ptrdiff_t i = 0; i < f->n; i++)
            f->room[i] = ks_y(f, i) * ks_y(f, i) / 2;
    else
        for (ptrdiff_t i = 0; i < f->n; i++)
            f->room[i] = ks_log_coordinate(f, f->x[i]);
    f->values = f->room, f->factor = 1, f->shift = 0;
}

typedef enum {
    KS_VALUE, KS_SQUARED, KS_DISTANCE, KS_DEVIANCE, KS_RATIOS, KS_WEIGHTED, KS_SCORES
} ks_terms;

KS_INLINE void ks_terms_at(ks_terms kind, double z, int i, double t[][KS_TERMS_AT_ONCE])
{
    double e, score, slope;
    switch (kind) {
    case KS_VALUE: t[0][i] = z; break;
    case KS_SQUARED: t[0][i] = z * z; break;
    case KS_DISTANCE: t[0][i] = fabs(z); break;
    case KS_DEVIANCE: t[0][i] = ks_log_deviance(z); break;
    case KS_RATIOS:
        t[0][i] = e = ks_fitted_exp(z), slope = z + ks_small_deviance(z);
        t[1][i] = z > -KS_DEVIANCE_SERIES_BELOW ? slope : e - 1;
        break;
    case KS_WEIGHTED:
        t[0][i] = e = ks_fitted_exp(z), t[1][i] = e * z, t[2][i] = e * z * z;
        break;
    case KS_SCORES:
        e = ks_fitted_exp(-fabs(z));
        t[0][i] = score = copysign((1 - e) / (1 + e), z), t[1][i] = score * z;
        t[2][i] = slope = (1 - score * score) / 2;
        t[3][i] = slope * z, t[4][i] = slope * z * z;
    }
}

/* Set the means of the terms at z = (y - centre) * rate, and return the first. */
KS_INLINE double ks_means(const ks_fit *f, ks_terms kind, double centre, double rate,
                          double *means)
{
    int count = kind == KS_SCORES ? 5 : kind == KS_WEIGHTED ? 3 : 1 + (kind == KS_RATIOS);
    double terms[5][KS_TERMS_AT_ONCE], total[5] = {0}, lost[5] = {0};
    for (ptrdiff_t start = 0; start < f->n; start += KS_TERMS_AT_ONCE) {
        int size = f->n - start < KS_TERMS_AT_ONCE ? (int)(f->n - start) : KS_TERMS_AT_ONCE;
        for (int i = 0; i < size; i++)
            ks_terms_at(kind, (ks_y(f, start + i) - centre) * rate, i, terms);
        for (int k = 0; k < count; k++) {
            double sums[KS_SUMS] = {0}, sum = lost[k], before = total[k];
            int i = 0;
            for (; i + KS_SUMS <= size; i += KS_SUMS)
                for (int l = 0; l < KS_SUMS; l++)
                    sums[l] += terms[k][i + l];
            for (; i < size; i++)
                sum += terms[k][i];
            for (int l = 0; l < KS_SUMS; l++)
                sum += sums[l];
            total[k] += sum;
            lost[k] = sum - (total[k] - before); /* Kahan's compensation */
        }
    }
    for (int k = 0; k < count; k++)
        means[k] = total[k] / (double)f->n;
    return means[0];
}

KS_INLINE void ks_estimate_normal(ks_fit *f)
{
    double n = (double)f->n, variance;
    ks_means(f, KS_VALUE, 0, 1, &f->location);
    ks_means(f, KS_SQUARED, f->location, 1, &variance);
    f->scale = sqrt(variance * n / (n - 1));
}

/* `extreme` is the greatest y for the left-skewed law, and the least for the other. */
KS_INLINE void ks_estimate_gumbel(ks_fit *f, double side, double extreme)
{
    double mean = f->location, low = side / (extreme - mean), m[3];
    double high = (1 + log((double)f->n)) * low;
    double rate = fmin(fmax(1.282549830161864 / f->scale, low), high);
    for (int step = 0; step < KS_MOST_NEWTON_STEPS; step++) {
        double total = ks_means(f, KS_WEIGHTED, mean, side * rate, m), first = m[1] / total;
        double stretch = (1 - first) / (1 + m[2] / total - first * first);
        *(first < 1 ? &low : &high) = rate;
        rate *= 1 + stretch;
        if (fabs(stretch) < KS_LAST_NEWTON_STEP) {
            f->scale = 1 / rate;
            f->location = mean + side * (log(total) + stretch * first) * f->scale;
            return;
        }
        rate = low < rate && rate < high ? rate : (low + high) / 2;
    }
    f->scale = NAN;
}

KS_INLINE void ks_estimate_logistic(ks_fit *f)
{
    double m[5];
    f->scale *= 0.5513288954217921;
    for (int step = 0; step < KS_MOST_NEWTON_STEPS; step++) {
        double score = ks_means(f, KS_SCORES, f->location, 1 / f->scale, m);
        double centre = m[3] / m[2];
        double stretch = fmax((1 - m[1] + centre * score) / (1 + m[4] - centre * m[3]), -0.5);
        double move = score / m[2] + centre * stretch;
        f->scale /= 1 + stretch;
        f->location += move * f->scale;
        if (fabs(stretch) + fabs(move) < KS_LAST_NEWTON_STEP)
            return;
    }
    f->scale = NAN;
}

KS_INLINE void ks_estimate_gamma(ks_fit *f, double most)
{
    double m[2], ratio = ks_means(f, KS_RATIOS, most, 1, m);
    f->location = most + (ratio < 0.5 ? log(ratio) : log1p(m[1]));
    f->scale = 1;
    ks_set_shape(&f->gamma, ks_fitted_shape(ks_means(f, KS_DEVIANCE, f->location, 1, m)));
}

/* Fit the sample, given where its extremes are. Return whether that succeeded.
 *
 * `middle` is the lower median for the Laplace, whose sample must be sorted. For the
 * others, any typical observation serves. */
KS_VECTORIZED static int ks_estimate(ks_fit *f, ptrdiff_t least, ptrdiff_t middle,
                                     ptrdiff_t most)
{
    double low = f->x[least], high = f->x[most];
    int exponent, has_atom = f->model == KS_SHIFTED_EXPONENTIAL || f->model == KS_UNIFORM;
    f->anchor = f->model == KS_EXPONENTIAL ? f->lower_end : has_atom ? low : f->x[middle];
    f->location = f->scale = f->unit = f->gamma.shape = NAN;
    if (!(isfinite(low) && isfinite(high) && low < high && low >= f->least_allowed))
        return 0;
    frexp(fmax(fmax(fabs(low), fabs(high)), fabs(f->anchor)), &exponent);
    f->unit = ldexp(1, (int)fmin(fmax(-exponent, -KS_LARGEST_EXPONENT), KS_LARGEST_EXPONENT));
    ks_set_coordinates(f);
    low = ks_y(f, least), high = ks_y(f, most), f->location = 0;
    switch (f->model) {
    case KS_EXPONENTIAL:
    case KS_SHIFTED_EXPONENTIAL: ks_means(f, KS_VALUE, 0, 1, &f->scale); break;
    case KS_UNIFORM: f->scale = high; break;
    case KS_LAPLACE:
        f->location = ks_y(f, f->n / 2) / 2;
        ks_means(f, KS_DISTANCE, f->location, 1, &f->scale);
        break;
    case KS_LOG_GAMMA: ks_estimate_gamma(f, high); break;
    default:
        ks_estimate_normal(f);
        if (f->model == KS_LOGISTIC)
            ks_estimate_logistic(f);
        else if (f->model != KS_NORMAL)
            ks_estimate_gumbel(f, f->model == KS_LEFT_GUMBEL ? 1 : -1,
                               f->model == KS_LEFT_GUMBEL ? high : low);
    }
    if (f->scale > 0 && (f->model != KS_LOG_GAMMA || isfinite(f->gamma.shape)))
        return 1;
    f->location = f->scale = f->gamma.shape = NAN;
    return 0;
}

/* The fitted CDF at observation i. */
static double ks_fitted_cdf(const ks_fit *f, ptrdiff_t i)
{
    double z = (ks_y(f, i) - f->location) / f->scale;
    switch (f->model) {
    case KS_NORMAL: return 0.5 * erfc(-0.70710678118654752 * z);
    case KS_LEFT_GUMBEL: return 1 - exp(-exp(z));
    case KS_RIGHT_GUMBEL: return exp(-exp(-z));
    case KS_LOGISTIC: return 1 / (1 + exp(-z));
    case KS_LAPLACE: return z < 0 ? exp(z) / 2 : 1 - exp(-z) / 2;
    case KS_UNIFORM: return z;
    case KS_LOG_GAMMA: return ks_gamma_cdf(&f->gamma, z);
    default: return -expm1(-z);
    }
}

#endif
