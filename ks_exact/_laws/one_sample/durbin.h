#include <string.h>

#include "common.h"

#define JUMP_SCALE 0.375
#define LOG_EXCESS 0.019170746988273763 /* log(3e/8) */
#define MIXING_STEPS 12
#define WIDEST (2 * TWO_ROOTS_FROM)

/* Columns are padded with zeros to a multiple of four. */
typedef double ks_vector[WIDEST];
typedef struct {
    ks_vector column[WIDEST];
} ks_matrix;

/* out += a x. With `rows` a constant, the sums stay in vector registers. */
KS_INLINE void add_product_of(int rows, int width, const ks_matrix *KS_RESTRICT a,
                              const double *KS_RESTRICT x, double *KS_RESTRICT out)
{
    ks_vector sum;
    for (int i = 0; i < rows; i++)
        sum[i] = out[i];
    for (int j = width - 1; j >= 0; j--) {
        for (int i = 0; i < rows; i++)
            sum[i] += a->column[j][i] * x[j];
    }
    for (int i = 0; i < rows; i++)
        out[i] = sum[i];
}

KS_VECTORIZED static void add_product(int width, const ks_matrix *a, const double *x,
                                      double *out)
{
    switch (width / 4) {
    case 0: add_product_of(4, width, a, x, out); break;
    case 1: add_product_of(8, width, a, x, out); break;
    case 2: add_product_of(12, width, a, x, out); break;
    case 3: add_product_of(16, width, a, x, out); break;
    case 4: add_product_of(20, width, a, x, out); break;
    case 5: add_product_of(24, width, a, x, out); break;
    default: add_product_of(WIDEST, width, a, x, out);
    }
}

/* A matrix or a vector, with its derivative in c. */
typedef struct {
    ks_matrix value, by_c;
} dual_matrix;
typedef struct {
    ks_vector value, by_c;
} dual_vector;

KS_INLINE void multiply(int width, int density, const dual_matrix *a, const double *x,
                        const double *x_by_c, double *out, double *out_by_c)
{
    memset(out, 0, sizeof(ks_vector));
    add_product(width, &a->value, x, out);
    if (density) {
        memset(out_by_c, 0, sizeof(ks_vector));
        add_product(width, &a->by_c, x, out_by_c);
        add_product(width, &a->value, x_by_c, out_by_c);
    }
}

/* Fill in H, and the mass that leaks from each state. */
KS_INLINE void transition(int width, double h, int density, dual_matrix *a, double *leak)
{
    ks_vector late, late_by_h;
    double power = JUMP_SCALE, all_late = JUMP_SCALE, longer = 0;
    for (int i = 0; i < width; i++, power *= h) {
        late_by_h[i] = power * inverse_factorial[i];
        late[i] = power * h * inverse_factorial[i + 1];
        all_late += late[i];
    }
    double overlap = fmax(2 * h - 1, 0);
    double both_by_h = 2 * JUMP_SCALE * pow(overlap, width - 1) * inverse_factorial[width - 1];
    double both = both_by_h * overlap / (2 * width);

    memset(&a->value, 0, width * sizeof(ks_vector));
    for (int j = 0; j < width; j++)
        for (int i = j ? j - 1 : 0; i < width; i++)
            a->value.column[j][i] = JUMP_SCALE * inverse_factorial[i - j + 1];
    for (int i = 0; i < width; i++) {
        a->value.column[0][i] -= late[i];
        a->value.column[width - 1 - i][width - 1] -= late[i];
    }
    a->value.column[0][width - 1] += both;
    if (density) {
        memset(&a->by_c, 0, width * sizeof(ks_vector));
        for (int i = 0; i < width; i++) {
            a->by_c.column[0][i] += late_by_h[i];
            a->by_c.column[width - 1 - i][width - 1] += late_by_h[i];
        }
        a->by_c.column[0][width - 1] -= both_by_h;
    }
    for (int jump = WIDEST; jump >= 1; jump--) {
        if (jump <= width)
            leak[width - jump] = longer + late[jump - 1];
        longer += JUMP_SCALE * inverse_factorial[jump];
    }
    leak[0] += all_late - both;
}

/* Take `steps` steps from the state `start`. Square while that saves work. */
KS_INLINE dual_vector advance(int width, int density, const dual_matrix *power, int steps,
                              int start)
{
    dual_matrix squares[2];
    dual_vector states[2] = {{{0}, {0}}, {{0}, {0}}}, *now = states, *next = states + 1;
    now->value[width / 2 + start] = 1;
    for (int level = 0; steps > 0; level++) {
        int squaring = steps > 3 * width / 2;
        for (int i = squaring ? steps % 2 : steps; i > 0; i--) {
            dual_vector *old = now;
            multiply(width, density, power, now->value, now->by_c, next->value, next->by_c);
            now = next, next = old;
        }
        if (!squaring)
            break;
        dual_matrix *square = squares + level % 2;
        for (int j = 0; j < width; j++)
            multiply(width, density, power, power->value.column[j], power->by_c.column[j],
                     square->value.column[j], square->by_c.column[j]);
        power = square, steps /= 2;
    }
    return *now;
}

KS_INLINE double meet(int width, const double *forward, const double *backward)
{
    double sum = 0;
    for (int i = 0; i < width; i++)
        sum += forward[i] * backward[width - 1 - i];
    return sum;
}

KS_VECTORIZED static ks_logs durbin_lower_tail(double d, double n, int density, int start)
{
    dual_matrix matrix;
    dual_vector advanced;
    ks_vector leak;
    double c = n * d, lost = 0, mass = 0;
    double steps = fmin(floor(n / 2), ceil(MIXING_STEPS * (c + 0.5) * (c + 0.5)));
    double middle_steps = n - 2 * steps;
    int width = 2 * (int)ceil(c) - 1;
    transition(width, ceil(c) - c, density, &matrix, leak);
    dual_vector state = advance(width, density, &matrix, (int)steps, start);
    multiply(width, density, &matrix, state.value, state.by_c, advanced.value, advanced.by_c);

    double even = meet(width, state.value, state.value);
    double odd = meet(width, advanced.value, state.value);
    for (int i = 0; i < width; i++) {
        lost += leak[i] * state.value[i];
        mass += state.value[i];
    }
    double log_per_step = middle_steps > 1 ? log1p(-lost / mass * exp(-LOG_EXCESS))
                                           : log(odd / even) - LOG_EXCESS;
    double tail = (log_poisson_peak(n) + log(even) - 2 * steps * LOG_EXCESS)
                  + middle_steps * log_per_step;
    if (!density)
        return (ks_logs){tail, NAN};
    double even_by_c = 2 * meet(width, state.by_c, state.value) / even;
    double odd_by_c = (meet(width, advanced.by_c, state.value)
                       + meet(width, advanced.value, state.by_c)) / odd;
    return (ks_logs){tail, tail + log(n * (even_by_c + middle_steps * (odd_by_c - even_by_c)))};
}
