#include "common.h"

#define CUT_NODES 18

/* A_c(x) and A_(c-1)(x) at every node, by the stable recurrence in c. */
KS_INLINE void a_and_a_before(double c, const double *x, double *here, double *before)
{
    double weights[TWO_ROOTS_FROM][CUT_NODES], values[TWO_ROOTS_FROM][CUT_NODES];
    int whole = (int)c;
    double power = 1;
    for (int j = 0; j <= whole; j++, power *= c - whole) {
        for (int i = 0; i < CUT_NODES; i++) {
            weights[j][i] = j ? weights[j - 1][i] * -x[i] / j : 1;
            values[j][i] = weights[j][i] * power;
        }
        for (int k = j - 1; k >= 0; k--)
            for (int i = 0; i < CUT_NODES; i++)
                values[j][i] += weights[k][i] * values[j - 1 - k][i];
    }
    for (int i = 0; i < CUT_NODES; i++) {
        here[i] = values[whole][i];
        before[i] = values[whole - 1][i];
    }
}

KS_VECTORIZED static ks_logs branch_cut_lower_tail(double d, double n)
{
    double phi[CUT_NODES], e[CUT_NODES], q[CUT_NODES];
    double x[CUT_NODES], here[CUT_NODES], before[CUT_NODES];
    double c = n * d, step = 1 / sqrt(n), tail = 0, slope = 0;
    int all_roots = c < TWO_ROOTS_FROM;
    for (int j = 0; j < CUT_NODES; j++)
        phi[j] = step * (j + 0.5);
    on_imaginary_axis(CUT_NODES, phi, e, q);
    if (all_roots) {
        for (int j = 0; j < CUT_NODES; j++)
            x[j] = exp(-1 - q[j]);
        a_and_a_before(c, x, here, before);
    }
    for (int j = 0; j < CUT_NODES; j++) {
        double sine = sin(c * phi[j] / 2), cosine = cos(c * phi[j] / 2);
        double weight = exp(n * q[j]), g, g_slope;
        if (all_roots) {
            double scale = exp(c * (1 + e[j])) * (e[j] * e[j] / phi[j] + phi[j] / 4);
            g = scale * here[j];
            g_slope = scale * ((1 + e[j]) * here[j] - x[j] * before[j]);
        } else {
            g = sine - 2 * e[j] / phi[j] * cosine;
            g_slope = phi[j] / 2 * cosine + e[j] * sine;
        }
        tail += weight * sine * g;
        slope += weight * (phi[j] / 2 * cosine * g + sine * g_slope);
    }
    double front = exp(log_poisson_peak(n)) * step / KS_PI;
    return (ks_logs){log(front * tail), log(front * n * slope)};
}
