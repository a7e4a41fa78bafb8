/* Fisher's equation y′ = ν·δ²y + ρ·y(1 − y) on a line with y = 0 beyond its ends, and the two
 * solvers that a program written for SPGMR and Newton would swap. */
#ifndef TESTS_BINDINGS_SUNDIALS_FISHER_H
#define TESTS_BINDINGS_SUNDIALS_FISHER_H

#include <rekry/sundials.h>
#include <stdbool.h>

/* A set of bits. */
typedef enum { STOCK, OUR_LINEAR, OUR_NEWTON, BOTH } Swap;

enum { DIFFUSION, GROWTH };

typedef struct {
    SUNContext context;
    double parameters[2];
    N_Vector y;
    SUNLinearSolver linear;
    SUNNonlinearSolver newton;
    long calls;
    bool opaque;
} Fisher;

/* A hump, with ν = 400 and ρ = 1. */
void fisher_open(Fisher *fisher, int points, Swap swap);
void fisher_close(Fisher *fisher);

/* Starts again with vectors of a user's own, which show neither their type nor their layout. */
void fisher_make_opaque(Fisher *fisher, Swap swap);

N_Vector fisher_hump(const Fisher *fisher, int points);
SUNLinearSolver fisher_linear_solver(const Fisher *fisher, Swap swap);

int fisher_slope(double t, N_Vector y, N_Vector slope, void *user);

/* The Jacobian, which is symmetric, times v. */
void fisher_multiply(const Fisher *fisher, N_Vector y, N_Vector v, N_Vector product);

/* max |x − reference| / max |reference|, which is NaN if an entry is. */
double relative_distance(N_Vector x, N_Vector reference);

#endif
