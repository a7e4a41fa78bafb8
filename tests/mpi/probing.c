/* Probing on several ranks, against the known entries and against the calls on one. */
#include "tests/support/probe_cases.h"

#include <math.h>
#include <mpi.h>
#include <nvector/nvector_parallel.h>

enum { SIDE = 48, N = SIDE * SIDE, MAX_RANKS = 8 };

/* Every rank knows the whole function, and gives the prober its own rows. */
typedef struct {
    Known *known;
    int rank, ranks, first[MAX_RANKS + 1], count[MAX_RANKS];
    int calls, refused_call;
    double x[N], y[N];
    Context context;
    Vec *u, *f;
    ProbeSite site;
    Probed probed;
} Split;

static void expect(bool condition, const char *what, double value)
{
    if (condition)
        return;
    fprintf(stderr, "failed: %s (%g)\n", what, value);
    MPI_Abort(MPI_COMM_WORLD, 1);
}

static void gather(Split *split, const double *own)
{
    MPI_Allgatherv(own, split->count[split->rank], MPI_DOUBLE, split->x, split->count, split->first,
                   MPI_DOUBLE, MPI_COMM_WORLD);
}

static void scatter(const Split *split, const double *all, Vec *own)
{
    for (int i = 0; i < split->count[split->rank]; i++)
        ((double *)own->data)[i] = all[split->first[split->rank] + i];
}

static void apply(void *data, Vec *y, const Vec *x)
{
    Split *split = data;
    gather(split, x->data);
    known_evaluate(split->known, split->x, split->y);
    scatter(split, split->y, y);
    bool refuses = ++split->calls == split->refused_call && split->rank == split->ranks - 1;
    context_check(&split->context, "residual", refuses, y);
}

static void open_split(Split *split, Known *known, bool first_empty)
{
    *split = (Split){known};
    MPI_Comm_rank(MPI_COMM_WORLD, &split->rank);
    MPI_Comm_size(MPI_COMM_WORLD, &split->ranks);
    expect(split->ranks > 1 && split->ranks <= MAX_RANKS, "from 2 to 8 ranks", split->ranks);
    for (int r = 0; r < split->ranks; r++) {
        split->first[r + 1] = N * (r + 1 - first_empty) / (split->ranks - first_empty);
        split->count[r] = split->first[r + 1] - split->first[r];
    }
    N_Vector like = N_VNew_Parallel(MPI_COMM_WORLD, split->count[split->rank], N, known->sundials);
    Space *space = &split->context.space;
    expect(context_init(&split->context, like) == REKRY_OK &&
               space_acquire(space, DOUBLE, &split->u) == REKRY_OK &&
               space_acquire(space, DOUBLE, &split->f) == REKRY_OK,
           "set-up", 0);
    N_VDestroy(like);
    scatter(split, known->u, split->u);
    apply(split, split->f, split->u);
    split->site = (ProbeSite){&split->context, {apply, split},        .u = split->u,
                              .f = split->f,   .max_calls = INFINITY, .max_bytes = INFINITY};
}

static void close_split(Split *split)
{
    probed_free(&split->probed);
    space_release(&split->u);
    space_release(&split->f);
    space_free(&split->context.space);
    known_close(split->known);
}

static int calls_of(Split *split, RekryStatus (*probe)(const ProbeSite *, Probed *))
{
    split->calls = 0;
    RekryStatus status = probe(&split->site, &split->probed);
    expect(status == REKRY_OK, "status", status);
    gather(split, split->probed.size);
    double error =
        known_error_of(split->known, &split->probed, split->first[split->rank], split->x);
    expect(error < 1e-3, "the entries", error);
    return split->calls;
}

static void test_layout(Split *split, Ordering ordering, bool first_empty)
{
    Known *known = known_open(reordered(grid_matrix(SIDE, 2, false, 1, 1), ordering), 1);
    expect(known_discover(known) == REKRY_OK, "discovery on one rank", 0);
    open_split(split, known, first_empty);
    int calls = calls_of(split, probe_discover);
    if (split->rank == 0)
        printf("ordering %d: %d calls, and %d on one rank\n", ordering, calls, known->calls);
    expect(calls <= (ordering == IN_ORDER ? known->calls + 1 : 3 * known->calls), "calls", calls);
    calls = calls_of(split, probe_refresh);
    expect(calls == 6, "calls of a refresh", calls);

    known->a = extended(known->a, &(Entry){N - 100, 3, 0.5}, 1);
    apply(split, split->f, split->u);
    int version = split->probed.pattern_version;
    calls_of(split, probe_refresh);
    expect(split->probed.pattern_version != version, "a new version on every rank", version);
    for (split->refused_call = 1; split->refused_call < 7; split->refused_call += 2)
        calls_of(split, probe_refresh);

    double bytes = probed_bytes(&split->probed);
    for (int turn = 0; turn < 12; turn++) {
        split->site.max_bytes = split->rank == split->ranks - 1 ? bytes * turn / 4 : INFINITY;
        RekryStatus status = probe_discover(&split->site, &split->probed);
        expect(status == REKRY_NO_MEMORY, "one rank is short of memory", status);
    }
    close_split(split);
}

int main(int count, char **arguments)
{
    static Split split;
    MPI_Init(&count, &arguments);
    for (int turn = 0; turn < 4; turn++)
        test_layout(&split, turn % 3, turn > 1);
    MPI_Finalize();
    return 0;
}
