#include "bench/kernels/kernels.h"
#include "core/block.h"
#include "core/context.h"
#include "core/sundials_compat.h"
#include "tests/support/matrices.h"

#include <mpi.h>
#include <nvector/nvector_parallel.h>
#include <stdlib.h>

typedef struct {
    Context context;
    Block v; /* COLUMNS, then w, then room for the result */
} Basis;

/* The two sweeps of a step of linear/krylov/arnoldi.c, with its delayed second pass. */
static void orthogonalise(void *data)
{
    const Block *v = &((Basis *)data)->v;
    Span with_w = block_part(v, 0, COLUMNS + 1);
    double dots[2 * (COLUMNS + 1) + 1];
    span_gram(matrix_view(dots, COLUMNS + 1, 2), with_w,
              SPAN(v->columns[COLUMNS], v->columns[COLUMNS - 1]));
    span_add(block_last(v), 0, 1e-9, with_w, dots);
}

Kernel rekry_orthogonalisation(size_t rows, int threads, int single)
{
    SUNContext sundials = NULL;
    int ranks = 1;
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    SUNContext_Create(COMPAT_NO_COMMUNICATOR, &sundials);
    N_Vector like =
        N_VNew_Parallel(MPI_COMM_WORLD, (sunindextype)rows, (sunindextype)rows * ranks, sundials);
    Basis *basis = calloc(1, sizeof *basis);
    must(basis && like && context_init(&basis->context, like) == REKRY_OK, "a space");
    Context *context = &basis->context;
    options_set_real(&context->options, "threads", threads, &context->message);
    space_configure(&context->space, &context->options);
    vec_fill(&context->space.spare, 1e-3);
    for (int j = 0; j < COLUMNS + 2; j++)
        must(block_append(&basis->v, single && j != COLUMNS ? SINGLE : DOUBLE, 1,
                          &context->space.spare) == REKRY_OK,
             "a column");
    return (Kernel){orthogonalise, basis};
}

typedef struct {
    size_t length;
    int threads;
    double *values, sum;
} Stream;

/* Several streams at once keep more loads in flight than one does, and so set the higher bar. */
enum { STREAMS = 4 };

#ifdef __x86_64__
__attribute__((target_clones("avx512f", "avx2", "default")))
#endif
static double
sum_streams(const double *values, size_t length)
{
    double sum = 0;
    const double *a = values, *b = a + length, *c = b + length, *d = c + length;
#pragma omp simd reduction(+ : sum)
    for (size_t i = 0; i < length; i++)
        sum += (a[i] + b[i]) + (c[i] + d[i]);
    return sum;
}

static void read_all(void *data)
{
    Stream *stream = data;
    size_t share = stream->length / (size_t)stream->threads;
    double sum = 0;
#pragma omp parallel for reduction(+ : sum) num_threads(stream->threads)
    for (int part = 0; part < stream->threads; part++)
        sum += sum_streams(stream->values + share * (size_t)part, share / STREAMS);
    stream->sum += sum;
}

Kernel streaming(size_t rows, int vectors, int threads)
{
    Stream *stream = malloc(sizeof *stream);
    size_t length = rows * (size_t)vectors;
    double *values = aligned_alloc(64, (length / 8 + 1) * 64);
    must(stream && values, "memory to stream");
#pragma omp parallel for num_threads(threads)
    for (size_t i = 0; i < length; i++)
        values[i] = 1;
    *stream = (Stream){length, threads, values, 0};
    return (Kernel){read_all, stream};
}

void streaming_free(Kernel kernel)
{
    free(((Stream *)kernel.data)->values);
    free(kernel.data);
}
