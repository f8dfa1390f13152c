/* Hodges's lattice walk in conditional probabilities. The twin of this file, which
 * explains the method, is ks_exact/_laws/two_sample/walk.py. */
#ifndef KS_TWO_SAMPLE_WALK_H
#define KS_TWO_SAMPLE_WALK_H

#include "two_sample_hypergeometric.h"
#include "two_sample_window.h"

#define KS_NEGLIGIBLE_NATS 46.0
#define KS_NEGLIGIBLE_CROSSING 1e-24
#define KS_RESCALE_BITS 200
#define KS_WORK_BETWEEN_POLLS 2e8

typedef struct {
    int64_t m, n;             /* m <= n */
    int64_t below, above;     /* the band is -below < i n - j m < above; 0 is open */
    const int64_t *end;       /* the next end of a block of ties, or NULL for no ties */
    int inside;               /* cells hold P(never crossed), or else P(crossed) */
    int (*interrupted)(void);
    ks_window window;
    ks_cursor cursor;
    int64_t rescalings;
    double exits, exits_error, work;
} ks_walk;

static int ks_proceed(void *context, double work)
{
    ks_walk *walk = (ks_walk *)context;
    if ((walk->work += work) < KS_WORK_BETWEEN_POLLS) return 1;
    walk->work = 0.0;
    return !walk->interrupted();
}

KS_INLINE int64_t ks_lowest_inside(const ks_walk *walk, int64_t k)
{
    const int64_t room = k * walk->m - walk->below;
    return !walk->below || room < 0 ? 0 : room / (walk->m + walk->n) + 1;
}

KS_INLINE int64_t ks_highest_inside(const ks_walk *walk, int64_t k)
{
    return walk->above ? (k * walk->m + walk->above - 1) / (walk->m + walk->n) : walk->m;
}

/* Paths never go down, so a limit needs one check for as long as it stays level: the
 * lower limit as soon as it has risen, and the upper one just before it rises. */
KS_INLINE int64_t ks_next_check(ks_walk *walk, int64_t stop)
{
    const int64_t m = walk->m, total = m + walk->n, k = walk->window.k;
    int64_t highest, rise = stop, level = stop, next = k + 1;
    if (walk->end) {
        while (*walk->end <= k) walk->end++;
        next = *walk->end;
    }
    if (total < 8 * m) return next;
    if (walk->below) {
        rise = ks_min(stop, (ks_lowest_inside(walk, k) * total + walk->below + m - 1) / m);
    }
    if ((highest = ks_highest_inside(walk, next)) < m) {
        level = ks_min(stop, ((highest + 1) * total - walk->above) / m);
    }
    if (!walk->end) return ks_max(next, ks_min(rise, level));
    while (*walk->end < rise && walk->end[1] <= level) walk->end++;
    return *walk->end;
}

/* Add the paths that cross for the first time on this diagonal. */
KS_INLINE void ks_count_exits(ks_walk *walk, int64_t highest)
{
    const ks_window *w = &walk->window;
    double chance, negligible, total, sum = 0.0;
    int64_t i = highest + 1;
    if (i > w->last) return;
    chance = ks_move_cursor(&walk->cursor, walk->m, walk->n, w->k, i);
    for (negligible = 1e-20 * chance; chance > negligible; i++) {
        sum += chance * (1.0 - ks_cell(w, i));
        if (i == w->last) break;
        chance *= ks_visit_ratio(walk->m, walk->n, w->k, i);
    }
    sum -= walk->exits_error; /* Kahan's summation */
    total = walk->exits + sum;
    walk->exits_error = (total - walk->exits) - sum;
    walk->exits = total;
}

KS_INLINE void ks_rescale(ks_walk *walk)
{
    ks_window *w = &walk->window;
    const double small = ldexp(1.0, -KS_RESCALE_BITS), large = 1.0 / small;
    const int64_t count = w->last - w->first + 1;
    int64_t x;
    if (count < 1 || w->cells[count / 2] > small) return;
    for (x = 0; x < count; x++) if (w->cells[x] > small) return;
    for (x = 0; x < count; x++) w->cells[x] *= large;
    walk->rescalings++;
}

/* Carry the window to diagonal k, and mark the cells outside the band as crossed. */
KS_INLINE int ks_check(ks_walk *walk, int64_t k)
{
    ks_window *w = &walk->window;
    const int64_t m = walk->m, n = walk->n, steps = k - w->k;
    const int64_t highest = ks_min(ks_highest_inside(walk, k), ks_min(m, k));
    const int counts_exits = !walk->inside && !walk->below;
    const double zero = walk->inside ? 0.0 : KS_NEARLY_ZERO, crossed = walk->inside ? 0.0 : 1.0;
    const double share = (double)m / (double)(m + n), spread = share * (1.0 - share);
    int64_t first = ks_max(ks_lowest_inside(walk, k), k - n), last = highest;

    if (!walk->below || !walk->above) {
        const int64_t centre = (int64_t)((double)k * share), reach = ks_reach(
            spread * (double)k * (double)(m + n - k) / (double)(m + n - 1), KS_NEGLIGIBLE_NATS);
        if (!walk->below) first = ks_max(first, centre - reach);
        if (!walk->above) last = ks_min(last, centre + reach);
        if (counts_exits) { /* no path to a cell before `clean` can have crossed */
            double clean = w->k ? (double)w->first : (double)(highest + 1);
            if (w->k && steps > KS_SLACK) {
                const double variance = (double)ks_min(m, ks_min(steps, w->k)) / 4;
                clean -= (double)ks_reach(variance, KS_NEGLIGIBLE_NATS);
                clean = fmax((double)w->first, clean * (double)k / (double)w->k);
            }
            first = ks_max(first, clean > (double)highest ? highest + 1 : (int64_t)clean);
            last = ks_min(ks_min(m, k), highest + reach);
            if (w->k) last = ks_min(last, w->last + steps);
        }
    }
    last = ks_max(last, first - 1);

    if (w->k == 0) {
        w->k = k;
        if (!ks_reframe(w, first, last, zero)) return 0;
        if (walk->below) w->under = crossed;
        if (walk->above) w->over = crossed;
    } else if (steps > 80 && (double)steps > 80 + 30 * sqrt((double)steps * spread)) {
        if (!ks_jump(w, k, first, last, ks_proceed, walk)) return 0;
    } else if (!ks_sweep(w, k, first, last, zero)
               || !ks_proceed(walk, (double)(steps * (last - first + 200)))) {
        return 0;
    }

    if (counts_exits) {
        ks_count_exits(walk, highest);
        w->last = highest;
        while (w->first <= w->last && w->cells[0] < KS_NEGLIGIBLE_CROSSING) w->first++, w->cells++;
    } else if (walk->inside && walk->below && walk->above) {
        ks_rescale(walk);
    }
    return 1;
}

static void ks_begin(ks_walk *walk)
{
    ks_window *w = &walk->window;
    w->k = 0, w->first = 0, w->last = -1;
    w->under = w->over = walk->inside ? 1.0 : KS_NEARLY_ZERO;
}

/* Check every diagonal up to `stop`; the first call checks `stop` alone. Returns 0 if
 * interrupted or out of memory. */
KS_VECTORIZED static int ks_advance(ks_walk *walk, int64_t stop)
{
    while (walk->window.k < stop) {
        if (!ks_check(walk, walk->window.k ? ks_next_check(walk, stop) : stop)) return 0;
    }
    return 1;
}

/* The value for whole paths through cell i, if the second half mirrors the first. */
KS_INLINE double ks_join(const ks_walk *walk, int64_t i)
{
    const ks_window *w = &walk->window;
    const int64_t left = walk->m + walk->n - w->k, x_left = walk->m - i;
    const double before = ks_cell(w, i);
    double after = ks_cell(w, x_left);
    if (left > w->k) { /* an odd length leaves one step between the halves */
        after = ((double)(left - x_left) * after + (double)x_left * ks_cell(w, x_left - 1))
            / (double)left;
    }
    return walk->inside ? before * after : before + after * (1.0 - before);
}

/* The log of the mean value over all paths. */
static double ks_log_mean(const ks_walk *walk, int mirrored)
{
    const int64_t m = walk->m, n = walk->n, k = walk->window.k;
    const int64_t mode = (k + 1) * (m + 1) / (m + n + 2);
    double chance, total = 0.0, sum = 0.0;
    int64_t i;
    for (i = mode, chance = 1.0; chance > KS_KERNEL_CUTOFF; i++) {
        total += chance;
        sum += chance * (mirrored ? ks_join(walk, i) : ks_cell(&walk->window, i));
        chance *= ks_visit_ratio(m, n, k, i);
    }
    for (i = mode - 1, chance = 1.0; i >= ks_max(0, k - n) && chance > KS_KERNEL_CUTOFF; i--) {
        total += chance /= ks_visit_ratio(m, n, k, i);
        sum += chance * (mirrored ? ks_join(walk, i) : ks_cell(&walk->window, i));
    }
    return log(sum / total)
        - (double)(walk->rescalings * KS_RESCALE_BITS * (mirrored ? 2 : 1)) * log(2.0);
}

#endif
