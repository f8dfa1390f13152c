/* The look-up for an array on the CPU. */
#include <stddef.h>
#include <string.h>

#include "../../_arrays/dispatch.h"

#define LANES 64
#define SEARCHES 8
#include "look_up.h"

/* The last points are padded, so that a value's bits do not depend on its place. */
KS_VECTORIZED static void look_up_all(ks_table table, const double *x, ptrdiff_t count,
                                      double *out)
{
    double padded[LANES] = {0}, values[LANES];
    for (; count > 0; count -= LANES, x += LANES, out += LANES) {
        int whole = count >= LANES;
        if (!whole)
            memcpy(padded, x, count * sizeof *x);
        look_up(table, whole ? x : padded, whole ? out : values);
        if (!whole)
            memcpy(out, values, count * sizeof *out);
    }
}
