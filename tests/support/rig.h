/* A RekryLinear on sparse matrices and plain arrays, with any kind of vector. */
#ifndef TESTS_SUPPORT_RIG_H
#define TESTS_SUPPORT_RIG_H

#include "tests/support/matrices.h"
#include "tests/support/vectors.h"

#include <rekry/rekry.h>

typedef enum { NO_PRECOND, JACOBI, ILU0, PRECOND_KINDS } PrecondKind;

typedef struct {
    RekryStatus status; /* over a sequence, the first that is not REKRY_OK */
    int matvecs;        /* without one final check for each system, as papers count */
    int iterations;
    double residual; /* ‖b − Ax‖/‖b‖, computed here; over a sequence, the largest */
} Outcome;

typedef struct Rig Rig;
struct Rig {
    RekryLinear *linear;
    int n;
    double *b, *x; /* zero at first */
    Outcome total; /* of all solves so far */

    /* If set, it sees the result of each callback, may change it, and gives the code to return. */
    int (*tamper)(Rig *rig, bool preconditioner, double *result);
    void *user;

    SUNContext context;
    N_Vector b_vector, x_vector;
    const Sparse *matrix;
    SparsePreconditioner precond;
    N_Vector in, out; /* serial */
};

/* Settings are "key=value key=value …", and must be valid. */
Rig *rig_open(VectorKind kind, int n, const char *settings);
void rig_set(Rig *rig, const char *settings);
void rig_close(Rig *rig);

/* Makes the matrix, which must outlive its use, the operator. False if there is a zero pivot. */
bool rig_use(Rig *rig, const Sparse *matrix, PrecondKind precond);

/* Solves for rig->b from the guess rig->x or from zero, or for rhs(seed) from zero. */
Outcome rig_solve(Rig *rig);
Outcome rig_solve_from_zero(Rig *rig);
Outcome rig_solve_seeded(Rig *rig, uint64_t seed);

double rig_stat(const Rig *rig, const char *name);

/* As rig_set and rig_stat, for a nonlinear solver. */
void solver_set_all(RekrySolver *solver, const char *settings);
double solver_stat(const RekrySolver *solver, const char *name);

/* One system from cold, with b = rhs(1). */
Outcome solve_once(const Sparse *matrix, PrecondKind precond, const char *settings);

#endif
