/* Simulation of the Lilliefors statistics, KS_LANES samples abreast.
 *
 * A sample is made from independent exponential spacings, so it is born sorted. Each
 * array holds one row per observation and one column per lane. */
#ifndef KS_LILLIEFORS_SIMULATE_H
#define KS_LILLIEFORS_SIMULATE_H

#include <stddef.h>

#include "../_arrays/single_precision.h"

#define KS_LANES 64
#define KS_EACH_LANE for (int l = 0; l < KS_LANES; l++)

typedef float ks_row[KS_LANES];
typedef struct { uint32_t s[4][KS_LANES]; } ks_streams;

/* One step of Blackman and Vigna's xoshiro128++ in lane l, as a number in (0, 1]. */
KS_INLINE float ks_uniform(ks_streams *KS_RESTRICT g, int l)
{
    uint32_t a = g->s[0][l], b = g->s[1][l], c = g->s[2][l] ^ a, d = g->s[3][l] ^ b;
    uint32_t sum = a + g->s[3][l], bits = (sum << 7 | sum >> 25) + a;
    g->s[0][l] = a ^ d;
    g->s[1][l] = b ^ c;
    g->s[2][l] = c ^ b << 9;
    g->s[3][l] = d << 11 | d >> 21;
    return ((float)(int32_t)(bits >> 1) + 0.5f) * (1.0f / 2147483648.0f);
}

/* Turn n + 1 spacings into n sorted, standardised normal values, then into F. */
KS_INLINE void ks_fitted_normal(ptrdiff_t n, ks_row *KS_RESTRICT x,
                                ks_row *KS_RESTRICT above)
{
    ks_row below = {0}, scale, sum = {0}, squares = {0};
    /* Each tail is summed from its own end, which keeps the digits of an outlier. */
    KS_EACH_LANE above[n - 1][l] = x[n][l];
    for (ptrdiff_t i = n - 1; i > 0; i--)
        KS_EACH_LANE above[i - 1][l] = above[i][l] + x[i][l];
    KS_EACH_LANE scale[l] = 1.0f / (above[0][l] + x[0][l]);
    for (ptrdiff_t i = 0; i < n; i++) {
        KS_EACH_LANE {
            float p = (below[l] += x[i][l]) * scale[l], q = above[i][l] * scale[l];
            x[i][l] = p - q;
            above[i][l] = ks_quantile_depthf(p, q);
        }
        KS_EACH_LANE sum[l] += x[i][l] = ks_normal_quantilef(x[i][l], above[i][l]);
    }
    KS_EACH_LANE sum[l] /= (float)n;
    for (ptrdiff_t i = 0; i < n; i++)
        KS_EACH_LANE {
            x[i][l] -= sum[l];
            squares[l] += x[i][l] * x[i][l];
        }
    KS_EACH_LANE scale[l] = sqrtf((float)(n - 1) / ks_maxf(squares[l], 1e-30f));
    for (ptrdiff_t i = 0; i < n; i++)
        KS_EACH_LANE {
            float tail = ks_normal_tailf(x[i][l] * scale[l]);
            x[i][l] = x[i][l] < 0.0f ? tail : 1.0f - tail;
        }
}

/* Turn n spacings into sorted exponential values (Renyi), then into F. */
KS_INLINE void ks_fitted_exponential(ptrdiff_t n, ks_row *KS_RESTRICT x)
{
    ks_row scale = {0}, value = {0};
    for (ptrdiff_t i = 0; i < n; i++) {
        float share = 1.0f / (float)(n - i);
        KS_EACH_LANE {
            scale[l] += x[i][l];
            x[i][l] = value[l] += x[i][l] * share;
        }
    }
    KS_EACH_LANE scale[l] = (float)n / ks_maxf(scale[l], 1e-30f);
    for (ptrdiff_t i = 0; i < n; i++)
        KS_EACH_LANE x[i][l] = 1.0f - ks_decayf(x[i][l] * scale[l]);
}

/* `work` has 2 (n + 1) rows, and starts with the n + normal spacings. */
KS_INLINE void ks_statistic_of_spacings(int normal, ptrdiff_t n,
                                        ks_row *KS_RESTRICT work, float *KS_RESTRICT d)
{
    ks_row widest = {0};
    if (normal)
        ks_fitted_normal(n, work, work + n + 1);
    else
        ks_fitted_exponential(n, work);
    for (ptrdiff_t i = 0; i < n; i++) {
        float middle = ((float)i + 0.5f) / (float)n;
        KS_EACH_LANE widest[l] = ks_maxf(widest[l], fabsf(work[i][l] - middle));
    }
    KS_EACH_LANE d[l] = widest[l] + 0.5f / (float)n;
}

/* Fill d with groups * KS_LANES independent statistics. */
KS_VECTORIZED static void ks_simulate(int normal, ptrdiff_t n, ptrdiff_t groups,
                                      ks_streams *KS_RESTRICT streams,
                                      ks_row *KS_RESTRICT work, float *KS_RESTRICT d)
{
    for (ptrdiff_t group = 0; group < groups; group++) {
        for (ptrdiff_t i = 0; i < n + normal; i++) {
            KS_EACH_LANE work[i][l] = ks_uniform(streams, l);
            KS_EACH_LANE work[i][l] = -ks_logf(work[i][l]);
        }
        ks_statistic_of_spacings(normal, n, work, d + group * KS_LANES);
    }
}

/* Propose `keep` * latent + `step` * noise, and the spacing -log Phi of that. */
KS_INLINE void ks_propose(float keep, float step, ks_streams *KS_RESTRICT streams,
                          const float *KS_RESTRICT latent, float *KS_RESTRICT proposal,
                          float *KS_RESTRICT spacing)
{
    ks_row p, w, tail;
    KS_EACH_LANE p[l] = ks_minf(ks_uniform(streams, l), 0.99999994f);
    KS_EACH_LANE w[l] = ks_quantile_depthf(p[l], 1.0f - p[l]);
    KS_EACH_LANE proposal[l] =
        keep * latent[l] + step * ks_normal_quantilef(2.0f * p[l] - 1.0f, w[l]);
    KS_EACH_LANE tail[l] = ks_normal_tailf(proposal[l]);
    KS_EACH_LANE {
        float rest = 1.0f - tail[l], rounding = tail[l] - (1.0f - rest);
        int low = proposal[l] < 0.0f;
        spacing[l] = (low ? 0.0f : rounding) - ks_logf(low ? tail[l] : rest);
    }
}

/* Make Metropolis moves that keep the law of a sample given that d >= level.
 *
 * `latent` has n + normal standard normal rows for each group, and `work` has
 * 3 (n + 1) rows. Returns the number of moves accepted. */
KS_VECTORIZED static int64_t ks_walk(int normal, ptrdiff_t n, ptrdiff_t groups,
                                     int moves, float step, float level,
                                     ks_streams *KS_RESTRICT streams,
                                     ks_row *KS_RESTRICT work,
                                     ks_row *KS_RESTRICT latent, float *KS_RESTRICT d)
{
    ks_row *proposal = work + 2 * (n + 1), trial;
    float keep = sqrtf(1.0f - step * step);
    int64_t accepted = 0;
    for (; groups > 0; groups--, latent += n + normal, d += KS_LANES)
        for (int move = 0; move < moves; move++) {
            for (ptrdiff_t i = 0; i < n + normal; i++)
                ks_propose(keep, step, streams, latent[i], proposal[i], work[i]);
            ks_statistic_of_spacings(normal, n, work, trial);
            for (ptrdiff_t i = 0; i < n + normal; i++)
                KS_EACH_LANE {
                    float before = latent[i][l], after = proposal[i][l];
                    latent[i][l] = trial[l] >= level ? after : before;
                }
            KS_EACH_LANE {
                accepted += trial[l] >= level;
                d[l] = trial[l] >= level ? trial[l] : d[l];
            }
        }
    return accepted;
}

#endif
