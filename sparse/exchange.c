#include "sparse/exchange.h"

#include "sparse/arranged.h"

#ifdef REKRY_MPI

#include "core/parallel.h"
#include "core/sundials_compat.h"

#include <mpi.h>

/* A program with parallel vectors has loaded MPI already. Its constants can be symbols too, so even
 * the data types are asked for by a call. */
#pragma weak MPI_Allgather
#pragma weak MPI_Alltoall
#pragma weak MPI_Comm_dup
#pragma weak MPI_Comm_free
#pragma weak MPI_Finalized
#pragma weak MPI_Irecv
#pragma weak MPI_Isend
#pragma weak MPI_Type_match_size
#pragma weak MPI_Waitall

typedef struct {
    int rank, ghosts, lent;
} Neighbour;

struct Link {
    MPI_Comm communicator;
    MPI_Datatype integer, real;
    int ranks, neighbours;
    int *ends; /* of each rank's indices */
    Neighbour *neighbour;
    MPI_Request *requests;
};

RekryStatus exchange_open(Exchange *exchange, Space *space, int *first)
{
    int rank = 0, ranks = 0, rows = (int)space->local_length;
    if (!parallel_rank(space->spare.nvector, &rank, &ranks) || !MPI_Type_match_size)
        return REKRY_UNSUPPORTED;
    Link *link = calloc(1, sizeof *link);
    int *ends = calloc((size_t)ranks, sizeof *ends);
    if (space_agree(space, exchange && link && ends ? REKRY_OK : REKRY_NO_MEMORY) != REKRY_OK ||
        !exchange || !link || !ends) {
        free(link);
        free(ends);
        return REKRY_NO_MEMORY;
    }
    *link = (Link){.ranks = ranks, .ends = ends};
    exchange->link = link;
    MPI_Comm_dup(COMPAT_COMMUNICATOR(space->spare.nvector), &link->communicator);
    MPI_Type_match_size(MPI_TYPECLASS_INTEGER, sizeof(int), &link->integer);
    MPI_Type_match_size(MPI_TYPECLASS_REAL, sizeof(double), &link->real);
    MPI_Allgather(&rows, 1, link->integer, ends, 1, link->integer, link->communicator);
    for (int p = 1; p < ranks; p++)
        ends[p] += ends[p - 1];
    *first = ends[rank] - rows;
    return REKRY_OK;
}

static void post(const Link *link, bool back, void *lent, void *ghosts, MPI_Datatype type,
                 size_t size)
{
    char *out = back ? ghosts : lent, *in = back ? lent : ghosts;
    MPI_Request *request = link->requests;
    for (int k = 0; k < link->neighbours; k++) {
        Neighbour other = link->neighbour[k];
        int sent = back ? other.ghosts : other.lent, received = back ? other.lent : other.ghosts;
        MPI_Irecv(in, received, type, other.rank, 0, link->communicator, request++);
        MPI_Isend(out, sent, type, other.rank, 0, link->communicator, request++);
        in += (size_t)received * size;
        out += (size_t)sent * size;
    }
}

static bool make_room(Exchange *exchange, const int *wanted, const int *asked, int ghosts)
{
    Link *link = exchange->link;
    size_t count = 1;
    for (int p = 0; p < link->ranks; p++) {
        count += wanted[p] > 0 || asked[p] > 0;
        exchange->lent_count += asked[p];
    }
    link->neighbour = calloc(count, sizeof *link->neighbour);
    link->requests = calloc(2 * count, sizeof(MPI_Request));
    exchange->lent = array_of((size_t)exchange->lent_count, sizeof(int));
    exchange->lent_values = array_of((size_t)exchange->lent_count, sizeof(double));
    exchange->ghost_values = array_of((size_t)ghosts, sizeof(double));
    for (int p = 0; link->neighbour && p < link->ranks; p++)
        if (wanted[p] > 0 || asked[p] > 0)
            link->neighbour[link->neighbours++] = (Neighbour){p, wanted[p], asked[p]};
    return link->neighbour && link->requests && exchange->lent && exchange->lent_values &&
           exchange->ghost_values;
}

RekryStatus exchange_plan(Exchange *exchange, Space *space, const int *ghost, int ghosts)
{
    Link *link = exchange->link;
    TEMPORARY(int, wanted, 2 * link->ranks);
    TEMPORARY(int, places, ghosts);
    TRY(space_agree(space, ghost && wanted && places ? REKRY_OK : REKRY_NO_MEMORY));
    if (!ghost || !wanted || !places)
        return REKRY_NO_MEMORY;
    for (int k = 0, p = 0; k < ghosts; k++) {
        while (ghost[k] >= link->ends[p])
            p++;
        wanted[p]++;
        places[k] = ghost[k] - (p > 0 ? link->ends[p - 1] : 0);
    }
    int *asked = wanted + link->ranks;
    MPI_Alltoall(wanted, 1, link->integer, asked, 1, link->integer, link->communicator);
    TRY(space_agree(space,
                    make_room(exchange, wanted, asked, ghosts) ? REKRY_OK : REKRY_NO_MEMORY));
    post(link, true, exchange->lent, places, link->integer, sizeof(int));
    exchange_end(exchange);
    return REKRY_OK;
}

void exchange_begin(const Exchange *exchange, bool back)
{
    post(exchange->link, back, exchange->lent_values, exchange->ghost_values, exchange->link->real,
         sizeof(double));
}

void exchange_end(const Exchange *exchange)
{
    MPI_Waitall(2 * exchange->link->neighbours, exchange->link->requests, MPI_STATUSES_IGNORE);
}

const void *exchange_communicator(const Exchange *exchange)
{
    return &exchange->link->communicator;
}

void exchange_free(Exchange *exchange)
{
    Link *link = exchange ? exchange->link : NULL;
    if (link) {
        int over = 0;
        MPI_Finalized(&over);
        if (!over)
            MPI_Comm_free(&link->communicator);
        free(link->ends);
        free(link->neighbour);
        free(link->requests);
        free(link);
        free(exchange->lent);
        free(exchange->lent_values);
        free(exchange->ghost_values);
    }
    free(exchange);
}

#else

RekryStatus exchange_open(Exchange *exchange, Space *space, int *first)
{
    (void)exchange, (void)space, *first = 0;
    return REKRY_UNSUPPORTED;
}

RekryStatus exchange_plan(Exchange *exchange, Space *space, const int *ghost, int ghosts)
{
    (void)exchange, (void)space, (void)ghost, (void)ghosts;
    return REKRY_UNSUPPORTED;
}

void exchange_begin(const Exchange *exchange, bool back)
{
    (void)exchange, (void)back;
}

void exchange_end(const Exchange *exchange)
{
    (void)exchange;
}

const void *exchange_communicator(const Exchange *exchange)
{
    return exchange->link;
}

void exchange_free(Exchange *exchange)
{
    free(exchange);
}

#endif
