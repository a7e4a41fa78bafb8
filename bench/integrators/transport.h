/* u' = ∇·(ν(1 + κu²)∇u) − c·∇u + ρu(1 − u²) + s on the unit square, with u = 0 on its edge, by
 * central and upwind differences. s is a hot spot that circles the centre. */
#ifndef BENCH_INTEGRATORS_TRANSPORT_H
#define BENCH_INTEGRATORS_TRANSPORT_H

#include <stdbool.h>

typedef struct {
    int side;                                       /* points in each direction */
    double diffusion, nonlinearity, wind, reaction; /* ν, κ, |c|, ρ */
    double source;                                  /* the peak of s */
    double end;                                     /* time */
} Transport;

/* A smooth hump and a ripple, which change sign. */
void transport_start(const Transport *transport, double *u);

void transport_slope(const Transport *transport, double t, const double *u, double *slope);

/* The Cholesky factor of  shift·I − scale·ν·Δ, in (side + 1)·side² numbers. */
bool transport_factor(const Transport *transport, double shift, double scale, double *factor);

/* Overwrites z with the solution for the right-hand side z. */
void transport_precondition(const Transport *transport, const double *factor, double *z);

#endif
