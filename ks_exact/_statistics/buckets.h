/* The Lilliefors statistic of a large sample, without sorting it.
 *
 * Counts by bucket of z give the deviation at each edge, and bound it in between. Only
 * the few buckets that may hold the largest deviation are collected and sorted. */
#ifndef KS_LILLIEFORS_BUCKETS_H
#define KS_LILLIEFORS_BUCKETS_H

#include <stdint.h>
#include <stdlib.h>

#include "../_arrays/single_precision.h"
#include "lilliefors.h"

#define KS_FEWEST_BUCKETS 2048
#define KS_MOST_BUCKETS 65536
#define KS_Z_RANGE 8.0f     /* the first and last buckets take all that is beyond */
#define KS_EDGE_SLACK 3e-6f /* single precision is enough to rule a bucket out */

typedef struct {
    uint16_t *of;   /* each observation's bucket */
    int32_t *below; /* the number of observations below each edge */
    float *cdf;     /* F at each edge */
    char *wanted;   /* whether a bucket is in question */
    int count;
} ks_buckets;

KS_VECTORIZED static void ks_extremes(const ks_search *s, double *least, double *most)
{
    double low[KS_SUMS], high[KS_SUMS];
    ptrdiff_t i = 0;
    for (int l = 0; l < KS_SUMS; l++)
        low[l] = high[l] = *least = *most = s->x[0];
    for (; i + KS_SUMS <= s->n; i += KS_SUMS)
        for (int l = 0; l < KS_SUMS; l++) {
            low[l] = s->x[i + l] < low[l] ? s->x[i + l] : low[l];
            high[l] = s->x[i + l] > high[l] ? s->x[i + l] : high[l];
        }
    for (int l = 0; l < KS_SUMS; l++) {
        double x = s->x[i + l < s->n ? i + l : 0];
        *least = x < *least ? x : *least;
        *least = low[l] < *least ? low[l] : *least;
        *most = x > *most ? x : *most;
        *most = high[l] > *most ? high[l] : *most;
    }
}

KS_VECTORIZED static void ks_count(const ks_search *s, int count,
                                   uint16_t *KS_RESTRICT of, int32_t *KS_RESTRICT below)
{
    double per_unit = count / (KS_Z_RANGE * s->spread), zero = s->normal * (count / 2);
    for (ptrdiff_t i = 0; i < s->n; i++) {
        double position = ks_centred(s, s->x[i]) * per_unit + zero;
        position = position > 0 ? position : 0;
        of[i] = (uint16_t)(int)(position < count - 1 ? position : count - 1);
    }
    for (ptrdiff_t i = 0; i < s->n; i++)
        below[of[i] + 1]++;
    for (int32_t i = 1, total = 0; i <= count; i++)
        below[i] = total += below[i];
}

/* Mark the buckets in question, and return how many observations they hold. */
KS_VECTORIZED static int32_t ks_select(const ks_search *s, int count,
                                       const int32_t *KS_RESTRICT below,
                                       float *KS_RESTRICT cdf, char *KS_RESTRICT wanted)
{
    float width = KS_Z_RANGE / (float)count, share = 1.0f / (float)s->n, attained;
    int32_t largest = 0, selected = 0;
    if (s->normal)
        for (int i = 0; i < count; i++) {
            float tail = ks_normal_tailf((float)(i - count / 2) * width);
            cdf[i] = i < count / 2 ? tail : 1.0f - tail;
        }
    else
        for (int i = 0; i < count; i++)
            cdf[i] = 1.0f - ks_decayf((float)i * width);
    cdf[0] = 0.0f, cdf[count] = 1.0f;
    /* A maximum vectorises in fixed point only. */
    for (int i = 0; i < count; i++) {
        int32_t deviation = (int32_t)(1e9f * fabsf((float)below[i] * share - cdf[i]));
        largest = deviation > largest ? deviation : largest;
    }
    attained = 1e-9f * (float)largest - KS_EDGE_SLACK;
    for (int i = 0; i < count; i++) {
        float over = (float)below[i + 1] * share - cdf[i];
        float under = cdf[i + 1] - (float)below[i] * share;
        wanted[i] = ks_maxf(over, under) >= attained;
        selected += wanted[i] * (below[i + 1] - below[i]);
    }
    return selected;
}

static int ks_compare(const void *a, const void *b)
{
    double x = *(const double *)a, y = *(const double *)b;
    return (x > y) - (x < y);
}

/* Visit the observations of the wanted buckets. `chosen` has room for them. */
static void ks_search_wanted(ks_search *s, const ks_buckets *b, double *chosen)
{
    ptrdiff_t size = 0;
    for (ptrdiff_t i = 0; i < s->n; i++)
        if (b->wanted[b->of[i]])
            chosen[size++] = s->x[i];
    qsort(chosen, size, sizeof *chosen, ks_compare);
    for (ptrdiff_t i = 0, k = 0; k < size; i++)
        if (b->wanted[i])
            for (ptrdiff_t rank = b->below[i]; rank < b->below[i + 1]; rank++)
                ks_visit(s, chosen[k++], rank);
}

/* Set d, location and sign. Return 0 if sorting is the better way after all: ties or
 * an outlier crowd the buckets, the sample cannot be fitted, or memory is short. */
static int ks_statistic_by_buckets(ks_search *s)
{
    ptrdiff_t room = s->n / 16;
    /* The exponential density is the higher, so it needs narrower buckets. */
    ks_buckets b = {NULL, NULL, NULL, NULL, KS_FEWEST_BUCKETS * (s->normal ? 1 : 2)};
    double *chosen, least, most;
    int solved;
    ks_extremes(s, &least, &most);
    if (s->n > INT32_MAX || !ks_estimate(s, least, most))
        return 0;
    while (b.count < KS_MOST_BUCKETS && b.count < s->n / (s->normal ? 2 : 1))
        b.count *= 2;
    b.of = malloc(s->n * sizeof *b.of);
    b.below = calloc(b.count + 1, sizeof *b.below);
    b.cdf = malloc((b.count + 1) * sizeof *b.cdf);
    b.wanted = malloc(b.count);
    chosen = malloc((room + 1) * sizeof *chosen);
    solved = b.of && b.below && b.cdf && b.wanted && chosen;
    if (solved) {
        ks_count(s, b.count, b.of, b.below);
        solved = ks_select(s, b.count, b.below, b.cdf, b.wanted) <= room;
    }
    if (solved)
        ks_search_wanted(s, &b, chosen);
    free(b.of), free(b.below), free(b.cdf), free(b.wanted), free(chosen);
    return solved;
}

#endif
