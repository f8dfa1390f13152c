/* The look-up as one CUDA kernel, with a thread for each point. */
#define KS_INLINE static __device__ __forceinline__
#define KS_RESTRICT __restrict__
#define LANES 1
#define SEARCHES 1
#include "look_up.h"

extern "C" __global__ void look_up_all(const double *edges, const double *rows,
                                       int edge_count, int in_logs, double least,
                                       double greatest, const double *x,
                                       long long count, double *out)
{
    ks_table table = {edges, rows, edge_count, in_logs, least, greatest};
    long long i = (long long)blockIdx.x * blockDim.x + threadIdx.x;
    if (i < count)
        look_up(table, x + i, out + i);
}
