/* A RekrySolver on a family of small nonlinear systems, with plain arrays and any kind of vector:
 *
 *     F(u) = f_unit∘(A·x + g(x) − b),   x = u/u_unit,
 *
 * where A is diffusion and upwind convection on a grid plus a dense matrix, and g acts by entry. */
#ifndef TESTS_SUPPORT_EQUATIONS_H
#define TESTS_SUPPORT_EQUATIONS_H

#include "tests/support/rig.h"

enum { MAX_UNKNOWNS = 400 };

/* Returns g(x), and writes g′(x). */
typedef double (*Reaction)(double x, double *slope);

double cubic(double x, double *slope); /* x³ + x */
double exponential(double x, double *slope);
double logarithm(double x, double *slope);
double square_root(double x, double *slope);
double square(double x, double *slope);
double arctangent(double x, double *slope);
double identity(double x, double *slope);

typedef struct Equations Equations;
struct Equations {
    RekrySolver *solver;
    int n, width; /* the grid has rows of this width, which is n at first */
    double diffusion, convection;
    bool insulated;                                     /* Neumann walls in place of Dirichlet's */
    const double *dense;                                /* n by n, or NULL */
    Reaction reaction;                                  /* or NULL */
    void (*formula)(int n, const double *x, double *f); /* if set, it takes the place of A·x */
    double b[MAX_UNKNOWNS], u[MAX_UNKNOWNS];            /* zero at first */
    double u_unit[MAX_UNKNOWNS], f_unit[MAX_UNKNOWNS];  /* one at first */
    double noise; /* added to each entry by the callback alone, and rough in u */

    /* If set, it sees the result of each residual call, may change it, and gives the code. */
    int (*tamper)(Equations *equations, const double *u, double *f);
    double jv_error[MAX_UNKNOWNS]; /* added to the diagonal in the Jv callback */

    double lower[MAX_UNKNOWNS], upper[MAX_UNKNOWNS];
    int residuals, products, setups, preconditionings; /* calls of the callbacks */
    int trespasses;                                    /* those at a point out of bounds */
    double first_norm;                                 /* ‖F(guess)‖ in the last solve */

    const char *settings;
    VectorKind kind;
    bool fixed_point;
    double diagonal[MAX_UNKNOWNS]; /* of J, at the last set-up */
    SUNContext context;
    N_Vector vector, other;
};

/* Settings are as for rig_open, and may start with any of "+jv ", "+jacobi " and "+map ". These
 * give the exact Jv, a preconditioner with a set-up, and the map G(u) = u − F(u) in place of F. */
Equations *equations_open(VectorKind kind, int n, const char *settings);
void equations_close(Equations *equations);

/* Hand over `lower` and `upper`, or the reciprocals of the units as scaling. */
void equations_bound(Equations *equations);
void equations_scale(Equations *equations);

void equations_residual(const Equations *equations, const double *u, double *f);
double equations_norm(const Equations *equations); /* ‖F(u)‖ */

/* Sets b so that `root`, in the units of x, is a root. */
void equations_plant(Equations *equations, const double *root);

RekryStatus equations_solve(Equations *equations);

/* Sets n values. */
void fill(double *values, int n, double value);

#endif
