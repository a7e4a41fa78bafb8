/* A PETSc program for the plug-in to run: u_t − h²Δu + c·u³ = b on a grid with insulated edges. The
 * source b is made from a known root. The program holds PETSc to the promises of a SNES. */
#ifndef TESTS_BINDINGS_PETSC_MEMBRANE_H
#define TESTS_BINDINGS_PETSC_MEMBRANE_H

#include "tests/support/check.h"

#include <petscdmda.h>
#include <petscts.h>
#include <stdbool.h>

#define CALL(call) assert_int_equal(call, 0)

typedef enum { BARE, GRID, LOCAL_FORM, MATRIX } Offer; /* what comes with the residual */

typedef struct {
    double cubic;     /* c; with 0, constants are a null space */
    double ceiling;   /* a larger u is outside the domain */
    int failing_call; /* this residual call is an error */
    bool homogeneous; /* the residual leaves out b */

    DM dm;
    Mat laplacian, matrix;
    Vec root, source, u, last_point;
    SNES snes;
    int calls, assemblies, refusals;
} Membrane;

/* The options database is replaced by `options`, and -snes_type rekry if they name no other. */
void membrane_options(const char *options);

/* The grid and the vectors, with u at a guess. */
void membrane_create(Membrane *membrane, int size);
void membrane_destroy(Membrane *membrane);

/* Gives the problem to `snes`, which is made if it is NULL, and sets it from the options. */
void membrane_pose(Membrane *membrane, Offer offer);
SNESConvergedReason membrane_solve(Membrane *membrane);

PetscErrorCode membrane_residual(SNES snes, Vec u, Vec f, void *data);
PetscErrorCode membrane_jacobian(SNES snes, Vec u, Mat operator, Mat matrix, void *data);

double distance_between(Vec a, Vec b); /* in the largest entry */
double rekry_statistic(SNES snes, const char *name);
bool view_contains(SNES snes, const char *text);

int run_answer_tests(void);
int run_behaviour_tests(void);
int run_stepping_tests(void);

#endif
