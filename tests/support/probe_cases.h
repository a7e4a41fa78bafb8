/* Functions whose Jacobians are known: F(u) = R·(A·φ(u/c) − b), with φ(t) = t + bend·t³. */
#ifndef TESTS_SUPPORT_PROBE_CASES_H
#define TESTS_SUPPORT_PROBE_CASES_H

#include "sparse/probe/probe.h"

typedef struct Known Known;
struct Known {
    Sparse a;
    int n;
    double *r, *c, *b, *u; /* 1, 1, and two that are random */
    double bend;
    double jitter; /* relative rounding that differs from call to call */
    bool single;   /* F is worked out in single precision */

    /* If set, it sees each point and value, may change the value, and gives the code to return. */
    int (*tamper)(Known *known, const double *x, double *y);

    int calls;
    uint64_t random;
    double *phi;
    SUNContext sundials;
    Context context;
    Vec *vectors[4]; /* u, F(u), and two for bounds */
    ProbeSite site;
    Probed probed;
};

double random_unit(uint64_t *state); /* in [0, 1) */

/* Grids of side m with `fields` coupled unknowns at each point. A point is joined to the nearest
 * ones, or to all in the box around it. The entries' sizes span this many decades. */
Sparse grid_matrix(int m, int dimensions, bool box, int fields, double decades);

/* The nodes of a grid whose cells are cut at random into triangles or tetrahedra. */
Sparse mesh_matrix(int m, int dimensions);

/* Rows of between `fewest` and `most` entries in random columns, one of them large. */
Sparse random_matrix(int n, int fewest, int most, uint64_t seed);

typedef enum { IN_ORDER, SHUFFLED, SHUFFLED_APART } Ordering; /* apart: the equations otherwise */
Sparse reordered(Sparse a, Ordering ordering);

/* The matrix with more entries. It frees the old one, as `reordered` does. */
Sparse extended(Sparse a, const Entry *entries, size_t count);

/* Takes over the matrix. There are 1 or 2 threads, and 1 for a short vector. */
Known *known_open(Sparse a, int threads);
void known_close(Known *known);

/* y = F(x), uncounted. */
void known_evaluate(Known *known, const double *x, double *y);

/* Moves the site to known->u, and sets the count of calls to 0. */
const ProbeSite *known_site(Known *known);

/* A survey, and then discovery. */
RekryStatus known_discover(Known *known);

/* The largest error of an entry over its row's largest, in the units c, for the rows from `first`
 * that `probed` holds. `size` has all unknowns' sizes. Rows with stand-ins are passed over. */
double known_error_of(const Known *known, const Probed *probed, int first, const double *size);

static inline double known_error(const Known *known)
{
    return known_error_of(known, &known->probed, 0, known->probed.size);
}

#endif
