/* The data of a SNES of the type rekry, and the parts that work on it. */
#ifndef BINDINGS_PETSC_PLUGIN_H
#define BINDINGS_PETSC_PLUGIN_H

#include "bindings/petsc/inside.h"

#include <petsc/private/snesimpl.h>
#include <petscts.h>
#include <setjmp.h>

/* Every difference between PETSc 3.18 and 3.25. */
#if PETSC_VERSION_LT(3, 19, 0)
#define PETSC_SUCCESS 0
#endif
#if PETSC_VERSION_LT(3, 23, 0)
typedef PetscOptionItems *OptionItems;
#else
typedef PetscOptionItems OptionItems;
#endif
#if PETSC_VERSION_LT(3, 25, 0)
#define FUNCTION_DOMAIN_ERROR(snes) (snes)->domainerror
#define SNES_DIVERGED_FUNCTION_NANORINF SNES_DIVERGED_FNORM_NAN
#else
#define FUNCTION_DOMAIN_ERROR(snes) (snes)->functiondomainerror
#endif

/* What Rekry takes from the program, besides its residual. */
typedef struct {
    bool jacobian; /* the program computes a matrix itself, rather than PETSc by differences */
    bool products; /* that matrix gives J·v */
    bool preconditioner; /* the PC is applied */
    bool bounds;         /* the problem is a variational inequality */
    PetscObjectId matrix;
} Uses;

/* The program's residual is always called on these two vectors, which carry its DM and ghosts. */
typedef struct {
    Vec x, f;
    bool valid;     /* f is F(x), and the program has evaluated nothing since */
    bool refused;   /* x is outside the domain, on this rank */
    bool unclaimed; /* it is the guess, for which Rekry has yet to ask */
    PetscInt count; /* of the SNES's evaluations, after this one */
} Evaluation;

/* Where the program's matrix was last computed. */
typedef struct {
    Vec x;
    bool valid;      /* in this solve */
    bool at_iterate; /* there has been no residual call since, so the iterate is the same */
    Vec of_x, of_f;  /* under bounds, the diagonals in the Jacobian of_x + of_f·J */
} Linearisation;

/* The iterates that PETSc has been shown. */
typedef struct {
    Vec last;
    Vec anchor; /* where the present stretch began; see iterations.c */
    PetscReal anchor_norm, stretch;
    double linear_iterations; /* Rekry's total at that time */
    bool awaits_check;        /* the last one met the relative tolerance */
} Shown;

typedef struct {
    SNES snes;
    Options keys; /* as the user set them */
    PetscBool logs;

    RekrySolver *solver; /* NULL until the first solve, and after a reset */
    SUNContext sundials;
    N_Vector u;
    MPI_Comm comm; /* for Rekry's own messages */
    PetscMPIInt ranks;
    PetscInt rows; /* on this rank */
    Vec in, out;   /* for products and the preconditioner */

    Uses uses;
    bool connected; /* the solver has the callbacks that `uses` names */
    bool has_pattern;
    PetscObjectId null_space;
    int longest_row; /* of the program's matrix */
    Evaluation evaluation;
    Linearisation linearisation;
    Shown shown;
    PetscInt rejections; /* the TS's count at the last solve */

    SNESConvergedReason refusal; /* why a callback last refused, on this rank */
    PetscErrorCode error;        /* from a callback */
    jmp_buf escape;
    bool abandoned; /* an error may have left the solver in mid-solve, and vectors locked */
} Plugin;

/* keys.c */
PetscErrorCode keys_from_database(SNES snes, OptionItems PetscOptionsObject);
PetscErrorCode keys_apply(Plugin *plugin, bool under_ts);
bool keys_is(const Options *keys, const char *key, const char *word);

/* program.c */
PetscErrorCode program_ts(SNES snes, TS *ts);
PetscErrorCode program_survey(SNES snes, Uses *uses);

/* structure.c */
PetscErrorCode structure_give_pattern(Plugin *plugin);
PetscErrorCode structure_give_null_space(Plugin *plugin);

/* bounds.c */
PetscErrorCode bounds_prepare(SNES snes, bool *bounded);
PetscErrorCode bounds_reformulate(const Plugin *plugin, double *phi);
PetscErrorCode bounds_linearise(Plugin *plugin);

/* callbacks.c */
PetscErrorCode callbacks_connect(Plugin *plugin);
PetscErrorCode callbacks_evaluate_at(Plugin *plugin, const double *u);
PetscErrorCode callbacks_copy_residual(const Plugin *plugin, Vec f);
PetscErrorCode callbacks_linearise_at(Plugin *plugin, const double *u, bool *refused);
int callbacks_outcome(Plugin *plugin, PetscErrorCode error, bool refused);

/* iterations.c */
PetscErrorCode iterations_begin(Plugin *plugin);
int iterations_monitor(const RekryEvent *event, void *data);
PetscErrorCode iterations_conclude(Plugin *plugin, RekryStatus status);

/* workspace.c */
PetscErrorCode workspace_prepare(Plugin *plugin);
PetscErrorCode workspace_free(Plugin *plugin);
PetscErrorCode workspace_check(const Plugin *plugin, RekryStatus status);
PetscErrorCode vector_from_array(Vec vector, const double *array);
PetscErrorCode vector_to_array(Vec vector, double *array);
PetscErrorCode vector_equals_array(Vec vector, const double *array, bool *equal);

/* solve.c */
PetscErrorCode plugin_solve(SNES snes);

static inline MPI_Comm comm_of(SNES snes)
{
    return PetscObjectComm((PetscObject)snes);
}

/* The largest of the ranks' values. */
static inline PetscErrorCode largest_of_ranks(MPI_Comm comm, int *value)
{
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, value, 1, MPI_INT, MPI_MAX, comm));
    return PETSC_SUCCESS;
}

#endif
