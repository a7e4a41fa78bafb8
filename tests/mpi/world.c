#include "tests/mpi/world.h"

#include "core/archive.h"
#include "core/sundials_compat.h"
#include "core/text.h"

#include <mpi.h>
#include <nvector/nvector_mpiplusx.h>
#include <nvector/nvector_parallel.h>
#include <nvector/nvector_serial.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

World world;

/* MPI's profiling interface lets a program stand in for any MPI function. */
int MPI_Allreduce(const void *sendbuf, void *recvbuf, int count, MPI_Datatype datatype, MPI_Op op,
                  MPI_Comm comm)
{
    world.allreduces++;
    return PMPI_Allreduce(sendbuf, recvbuf, count, datatype, op, comm);
}

Layout layout_in_turn(int turn, int length)
{
    return (Layout){turn % PARALLEL_KINDS, turn / PARALLEL_KINDS % SPLITS, length};
}

int layout_start(Layout layout, int rank)
{
    bool one_empty = layout.split != UNEVEN && world.ranks > 1;
    int owners = world.ranks - one_empty;
    int before = rank - (one_empty && layout.split == FIRST_EMPTY && rank > 0);
    before = before < owners ? before : owners;
    return layout.length * before * (before + 1) / (owners * (owners + 1));
}

static int local_length(Layout layout, int rank)
{
    return layout_start(layout, rank + 1) - layout_start(layout, rank);
}

static double global_dot(N_Vector x, N_Vector y)
{
    double sum = N_VDotProd_Serial(x, y);
    MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    return sum;
}

static void put_on(Disguise disguise, N_Vector_Ops ops)
{
    if (disguise == ONLY_REQUIRED)
        *ops = (struct _generic_N_Vector_Ops){.nvclone = ops->nvclone,
                                              .nvdestroy = ops->nvdestroy,
                                              .nvgetarraypointer = ops->nvgetarraypointer,
                                              .nvlinearsum = ops->nvlinearsum,
                                              .nvconst = ops->nvconst,
                                              .nvprod = ops->nvprod,
                                              .nvdiv = ops->nvdiv,
                                              .nvscale = ops->nvscale,
                                              .nvabs = ops->nvabs,
                                              .nvdotprod = ops->nvdotprod};
    else if (disguise == NO_ALLREDUCE)
        ops->nvdotprodmultiallreduce = NULL;
    else if (disguise == NO_COMMUNICATOR)
        ops->nvgetcommunicator = NULL;
    else if (disguise == GLOBAL_DOT)
        ops->nvdotprod = global_dot;
}

N_Vector layout_vector(Layout layout)
{
    int n = local_length(layout, world.rank);
    N_Vector v = NULL;
    if (layout.kind == WHOLE) {
        v = N_VNew_Serial(layout.length, world.context);
    } else if (layout.disguise == GLOBAL_DOT) {
        v = N_VNew_Serial(n, world.context);
    } else if (layout.kind == PARALLEL) {
        v = N_VNew_Parallel(MPI_COMM_WORLD, n, layout.length, world.context);
    } else {
        int count = layout.kind == PLUS_X ? 1 : 2;
        N_Vector parts[] = {N_VNew_Serial(n / count, world.context),
                            count > 1 ? N_VNew_Serial(n - n / count, world.context) : NULL};
        v = count > 1 ? N_VMake_MPIManyVector(MPI_COMM_WORLD, count, parts, world.context)
                      : N_VMake_MPIPlusX(MPI_COMM_WORLD, parts[0], world.context);
        ((N_VectorContent_MPIManyVector)v->content)->own_data = SUNTRUE;
    }
    put_on(layout.disguise, v->ops);
    N_VConst(0, v);
    return v;
}

/* Copies this rank's entries to `values`, or from them. */
static void copy_local(Layout layout, N_Vector v, double *values, bool out)
{
    int parts = layout.kind == MANY_VECTOR ? 2 : 1;
    for (int k = 0; k < parts; k++) {
        N_Vector part = parts > 1 ? N_VGetSubvector_MPIManyVector(v, k) : v;
        int n = parts > 1 || layout.kind == WHOLE ? (int)N_VGetLength(part)
                                                  : local_length(layout, world.rank);
        double *data = N_VGetArrayPointer(part);
        if (n > 0)
            memcpy(out ? values : data, out ? data : values, (size_t)n * sizeof *data);
        values += n;
    }
}

static int first_entry(Layout layout)
{
    return layout.kind == WHOLE ? 0 : layout_start(layout, world.rank);
}

void gather(Layout layout, N_Vector v, double *all)
{
    copy_local(layout, v, all + first_entry(layout), true);
    int starts[MAX_RANKS], counts[MAX_RANKS];
    for (int rank = 0; rank < world.ranks; rank++) {
        starts[rank] = layout_start(layout, rank);
        counts[rank] = local_length(layout, rank);
    }
    if (layout.kind != WHOLE)
        MPI_Allgatherv(MPI_IN_PLACE, 0, MPI_DOUBLE, all, counts, starts, MPI_DOUBLE,
                       MPI_COMM_WORLD);
}

void scatter(Layout layout, const double *all, N_Vector v)
{
    copy_local(layout, v, (double *)all + first_entry(layout), false);
}

void world_label(Layout layout, const char *format, ...)
{
    static const char *const kinds[] = {"Parallel", "MPIPlusX", "MPIManyVector", "Serial"};
    static const char *const splits[] = {"uneven", "first rank empty", "last rank empty"};
    char text[160];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    text_format(world.label, sizeof world.label, "%s, %s, %s", kinds[layout.kind],
                splits[layout.split], text);
}

bool world_takes_case(void)
{
    uint64_t lot = checksum_add(0, world.label, strlen(world.label));
    return world.ranks == 1 || getenv("REKRY_MPI_ALL") || (int)(lot % 3) == world.ranks % 3;
}

void expect(bool condition, const char *format, ...)
{
    if (!condition) {
        char text[1200];
        va_list arguments;
        va_start(arguments, format);
        (void)vsnprintf(text, sizeof text, format, arguments);
        va_end(arguments);
        print_error("rank %d (%s): %s\n", world.rank, world.label, text);
    }
    int holds = condition;
    PMPI_Allreduce(MPI_IN_PLACE, &holds, 1, MPI_INT, MPI_LAND, MPI_COMM_WORLD);
    if (!holds)
        fail();
}

void expect_status(RekryStatus status, RekryStatus wanted, const char *message)
{
    expect(status == wanted, "%s, not %s: %s", rekry_status_name(status), rekry_status_name(wanted),
           message);
}

void expect_same_everywhere(double value, const char *name)
{
    double first = value;
    MPI_Bcast(&first, 1, MPI_DOUBLE, 0, MPI_COMM_WORLD);
    expect(value == first, "%s: %.17g here, and %.17g on rank 0", name, value, first);
}

double world_largest(double value)
{
    PMPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
    return value;
}

bool option_word_at(const char *key, int index, Word word)
{
    int row = 0;
    while (strcmp(rekry_option_at(row)->key, key) != 0)
        row++;
    const char *words = rekry_option_at(row)->words;
    for (; words && index > 0; index--)
        words = strchr(words, '|') ? strchr(words, '|') + 1 : NULL;
    if (words)
        text_format(word, sizeof(Word), "%.*s", (int)strcspn(words, "|"), words);
    return words;
}

/* An argument chooses tests by a pattern, as in "*checkpoint*". */
int main(int argc, char **argv)
{
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &world.rank);
    MPI_Comm_size(MPI_COMM_WORLD, &world.ranks);
    if (world.ranks > MAX_RANKS || (world.rank > 0 && !freopen("/dev/null", "w", stdout)))
        MPI_Abort(MPI_COMM_WORLD, 2);
    SUNContext_Create(COMPAT_NO_COMMUNICATOR, &world.context);
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    int failures = run_answer_tests();
    failures += run_fault_tests();
    failures += run_disguise_tests();
    failures += run_memory_tests();
    failures += run_argument_tests();
    failures += run_checkpoint_tests();
    failures += run_derivative_tests();
    failures += run_given_tests();
    failures += run_inverse_tests();
    failures += run_reduction_tests();
    SUNContext_Free(&world.context);
    MPI_Finalize();
    return failures > 0;
}
