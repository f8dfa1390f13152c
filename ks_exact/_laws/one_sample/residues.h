#include "common.h"

#define POLES 9
/* These skip work that would change no digit. */
#define POLES_SQUARED_PER_Z2 33 /* C only */
#define ONE_NEWTON_STEP_FROM 100 /* C only */
#define NO_NEWTON_STEP_FROM 1e5 /* C only */

KS_VECTORIZED static ks_logs residues_lower_tail(double d, double n)
{
    double phi[POLES] = {0}, e[POLES], q[POLES];
    double c = n * d, tail = 0, slope = 0;
    /* Pole j has the weight exp(-(j^2 - 1) pi^2 / (8 z^2)). */
    int poles = (int)fmin(POLES, sqrt(1 + POLES_SQUARED_PER_Z2 * (c + 0.2) * (c + 0.2) / n));
    for (int j = 0; j < poles; j++)
        phi[j] = (j + 1) * KS_PI / (c + 1.0 / 6);
    on_imaginary_axis(poles, phi, e, q);
    /* That start is off by about phi^3 / (800 c). */
    int steps = c < ONE_NEWTON_STEP_FROM ? 2 : c < NO_NEWTON_STEP_FROM ? 1 : 0;
    for (; steps > 0; steps--) {
        for (int j = 0; j < poles; j++) {
            double h = 0.5 + e[j] / (e[j] * e[j] + phi[j] * phi[j] / 4);
            phi[j] -= (c * phi[j] - (j + 1) * KS_PI - atan(2 * e[j] / phi[j])) / (c + h);
        }
        on_imaginary_axis(poles, phi, e, q);
    }
    for (int j = 0; j < poles; j++) {
        int odd = j % 2 == 0;
        double t = 2 * e[j] / phi[j], root = sqrt(1 + t * t);
        double r2 = e[j] * e[j] + phi[j] * phi[j] / 4, h = 0.5 + e[j] / r2;
        double weight = exp(n * q[j] - n * q[0]) / (2 * (c + h));
        double numerator = odd ? 1 + root : -t * t / (1 + root);
        double phi_by_c = -phi[j] / (c + h), e_by_phi = -(e[j] + r2) / phi[j];
        double h_by_phi = (e_by_phi - e[j] * (2 * e[j] * e_by_phi + phi[j] / 2) / r2) / r2;
        double log_weight_by_c = (n * r2 - 1 - h_by_phi * phi_by_c) / (c + h);
        tail += weight * numerator;
        slope += weight * (numerator * log_weight_by_c + (odd ? -t : t) * h * root * phi_by_c);
    }
    double front = exp(log_poisson_peak(n));
    return (ks_logs){n * q[0] + log(front * tail), n * q[0] + log(front * n * slope)};
}
