/* The user's problem: callbacks, scaling, bounds and fields.
 *
 * Iterates and directions stay in the user's units. Residuals are held as f = f_weight∘F, where the
 * weight joins the user's scaling and the fields' own. */
#ifndef NONLINEAR_STATE_PROBLEM_H
#define NONLINEAR_STATE_PROBLEM_H

#include "core/context.h"

#include <rekry/rekry.h>

enum { MAX_FIELDS = 16, FIELD_NAME_SIZE = 64 };

typedef struct {
    char name[FIELD_NAME_SIZE];
    Vec *mask;
    double rtol, atol;
    double size_rtol; /* on the residual norm, relative to the field's own size */
    double reference; /* the first nonzero residual norm of this solve */
    double norm;      /* at the best iterate */
} Field;

typedef struct {
    Vec *u, *f;
    double norm;      /* ‖f‖, which the methods reduce; infinite if there is no f */
    double true_norm; /* with the user's scaling alone, which the tolerance bounds */
    double field_norms[MAX_FIELDS];
    double field_sizes[MAX_FIELDS]; /* of G(u), or else of u; only if a size_rtol needs them */
} Point;

typedef struct {
    Context *context;
    RekryResidualFn residual;
    RekryJvFn jv;
    RekrySetupFn setup;
    RekryPrecondFn precond;
    void *residual_user, *jv_user, *precond_user;
    double residual_limit; /* the total of calls at which this solve must stop */
    bool gives_map;        /* `residual` gives G(u) */
    bool fixed_point;      /* this solve is of u = G(u), by that callback or a caller-owned loop */

    Vec *u_scale, *f_scale, *lower, *upper; /* the user's, or NULL */
    Vec *u_weight, *f_weight;               /* during a solve, or NULL for 1 */
    bool reweighed;                         /* f_weight is a measured one */
    Vec *last_point;                        /* of the residual's latest call, or NULL if not kept */
    Field fields[MAX_FIELDS];
    int field_count;
} Problem;

void problem_free(Problem *problem);

RekryStatus problem_set_scaling(Problem *problem, N_Vector u_scale, N_Vector f_scale);
RekryStatus problem_set_bounds(Problem *problem, N_Vector lower, N_Vector upper);
RekryStatus problem_set_field(Problem *problem, const char *name, N_Vector mask, double rtol,
                              double atol);
RekryStatus problem_set_field_size_rtol(Problem *problem, const char *name, double rtol);

static inline bool problem_is_bounded(const Problem *problem)
{
    return problem->lower || problem->upper;
}

void problem_clip(const Problem *problem, Vec *u);

/* F(u), not yet weighted. A failure is raised as a fault. */
void problem_residual(Problem *problem, Vec *f, const Vec *u);

/* J·v at u by the user's callback, not yet weighted. A failure is raised as a fault. */
void problem_jv(const Problem *problem, Vec *jv, const Vec *u, const Vec *v);

/* Weights the F in point->f and takes its norms. Returns the fault, or REKRY_NOT_FINITE, if any. */
RekryStatus problem_measure(Problem *problem, Point *point);

/* f ← f_weight∘f, and the reverse into another vector. */
void problem_weigh(const Problem *problem, Vec *f);
void problem_unweigh(const Problem *problem, Vec *plain, const Vec *f);

/* The size of an iterate or a direction. */
static inline double problem_length(const Problem *problem, const Vec *v)
{
    return vec_weighted_norm(v, problem->u_weight);
}

/* The norm of each field of x. `work` is spoilt, and may be x. */
void problem_field_norms(const Problem *problem, const Vec *x, Vec *work, double *norms);

/* Where x is largest, for a message: the entry on this rank, if x is in host memory and this rank
 * has any, and the name of the field, or NULL. The second spoils x. */
bool problem_worst_entry(const Vec *x, size_t *entry);
const char *problem_worst_field(const Problem *problem, Vec *x);

/* Which callbacks there are, for context_concur. */
static inline int problem_traits(const Problem *problem)
{
    return problem->gives_map + 2 * !problem->jv + 4 * !problem->precond + 8 * !problem->setup;
}

#endif
