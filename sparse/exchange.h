/* Messages between neighbouring ranks, on a copy of a vector's communicator. */
#ifndef SPARSE_EXCHANGE_H
#define SPARSE_EXCHANGE_H

#include "core/space.h"

typedef struct Link Link;

typedef struct Exchange {
    int lent_count;
    int *lent; /* this rank's indices that others want, counted from its first, by rank */
    double *lent_values, *ghost_values;
    Link *link;
} Exchange;

/* All ranks call these. The first two give them all the same status. */
RekryStatus exchange_open(Exchange *exchange, Space *space, int *first);
RekryStatus exchange_plan(Exchange *exchange, Space *space, const int *ghost, int ghosts);

/* Sends the lent values to the ghosts, or the ghost values back. Work may be done in between. */
void exchange_begin(const Exchange *exchange, bool back);
void exchange_end(const Exchange *exchange);

/* The address of the MPI_Comm. */
const void *exchange_communicator(const Exchange *exchange);

void exchange_free(Exchange *exchange);

#endif
