#include "common.h"

static ks_logs birnbaum_tingey_upper_tail(double d, double n)
{
    double c = n * d, log_terms[LARGEST_SUMMED_N], gaps[LARGEST_SUMMED_N];
    double largest = -INFINITY, tail = 0, slope = 0;
    int size = (int)n, count = 0;
    for (int j = 0; j < size - 1; j++, count++) {
        double rest = n - j, gap = d < 0.5 ? rest - c : n * (1 - d) - j;
        if (gap <= 0)
            break;
        gaps[j] = gap;
        log_terms[j] = (log_peak_table[size] - log_peak_table[size - j] - log_peak_table[j])
                       + (j ? j * log1p(c / j) : 0)
                       + rest * (gap < c ? log(gap / rest) : log1p(-c / rest));
        largest = log_terms[j] > largest ? log_terms[j] : largest;
    }
    for (int j = 0; j < count; j++) {
        double term = exp(log_terms[j] - largest) * (c / (c + j));
        tail += term;
        slope += term * (c / gaps[j] + (c * c - j) / (c * (c + j)));
    }
    return (ks_logs){largest + log(tail), largest + log(n * slope)};
}
