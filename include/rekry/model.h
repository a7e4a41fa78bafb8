/* Models: time loops that `rekry run` can drive, built in or loaded from a shared library.
 *
 * A plug-in defines one constant, and is built with
 * `cc -shared -fPIC model.c $(pkg-config --cflags --libs rekry)`:
 *
 *     const RekryModel rekry_model = {.version = REKRY_MODEL_VERSION, .name = "mine", ...};
 *
 * The host calls create and start, then for each step begin_step, the solver's callbacks and
 * accept_step, and at last destroy. It makes all vectors, which are serial.
 *
 * Later versions only add members at the end of these structures. The host reads a model by the
 * layout of the version that it names, so a compiled plug-in keeps working. */
#ifndef REKRY_MODEL_H
#define REKRY_MODEL_H

#include <rekry/rekry.h>

#ifdef __cplusplus
extern "C" {
#endif

#define REKRY_MODEL_VERSION 2

/* A value under `problem.parameters`. The host checks it, and hands it to the model as a double: a
 * boolean as 0 or 1, and a word as its position in `words`, counted from 0. */
typedef struct {
    const char *name;
    RekryOptionType type;
    double initial;    /* the default */
    double min, max;   /* the range of an integer or a real */
    const char *words; /* the choices for a word, separated by '|' */
    const char *help;
} RekryParameter;

/* Unknowns and equations that belong together, as for rekry_solver_set_field. */
typedef struct {
    const char *name;
    const double *mask; /* 1 for each entry in the field, and 0 for the others */
    double rtol, atol;  /* the field's own tolerances, or 0 */
} RekryField;

/* One instance of a model. It is all zero when `create` receives it, and only `size` must be set.
 */
typedef struct {
    sunindextype size; /* the number of unknowns */
    void *data;        /* the last argument of every callback */

    /* Optional. They are chosen here because they often depend on a parameter. */
    RekryJvFn jv;
    RekrySetupFn setup;
    RekryPrecondFn precond;

    /* All that the model carries from step to step, other than the solutions. Checkpoints read and
     * write this array between steps. */
    double *state;
    size_t state_size;

    /* For drawing: the first columns·rows unknowns are a grid, row by row from the bottom. With
     * one row they are a line, and with none the whole vector is. */
    sunindextype columns, rows;

    /* Since version 2. */
    int fixed_point; /* nonzero if the model's `residual` writes G(u), and u = G(u) is wanted */
    int open_ended;  /* nonzero if no step depends on `steps`, so that a run may resume with more */
    const RekryField *fields; /* ends at a row whose name is NULL; lasts until `destroy` */

    /* Text that the model keeps: empty, or why its latest call failed. The host shows it then. */
    const char *failure;
} RekryProblem;

/* Functions return 0 for success. Those marked optional may be NULL. */
typedef struct {
    int version; /* REKRY_MODEL_VERSION */
    const char *name;
    const char *description;          /* one line */
    int steps;                        /* the default for `problem.steps` */
    const RekryParameter *parameters; /* optional; ends at a row whose name is NULL */

    /* `values` holds the parameters in the order of their table, and lasts only for this call. A
     * model that fails here frees what it has allocated. */
    int (*create)(const double *values, int steps, RekryProblem *problem);
    void (*destroy)(void *data); /* optional */

    /* Optional: writes the solution before step 0 into u, which is zero on entry. */
    int (*start)(N_Vector u, void *data);

    /* Optional: prepares a step, counted from 0. `old` is the solution of the step before, and
     * stays as it is until this step has been accepted. */
    int (*begin_step)(int step, N_Vector old, void *data);

    RekryResidualFn residual;

    /* Optional: u has solved the step, and the model brings its state up to date. */
    int (*accept_step)(N_Vector u, void *data);

    /* Since version 2, both or neither: the name of a parameter s along which solutions can be
     * continued, and a function that sets it for the calls that follow. */
    const char *parameter;
    int (*set_parameter)(double s, void *data);
} RekryModel;

/* A plug-in defines one of these; the library neither. The function is for languages that cannot
 * write the constant, such as Fortran. */
extern REKRY_API const RekryModel rekry_model;
REKRY_API const RekryModel *rekry_model_get(void);

#ifdef __cplusplus
}
#endif
#endif
