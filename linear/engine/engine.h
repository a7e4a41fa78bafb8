/* The linear solver behind RekryLinear, Newton and the SUNDIALS adapter. It chooses the method,
 * composes the preconditioners, and keeps what was learned. */
#ifndef LINEAR_ENGINE_ENGINE_H
#define LINEAR_ENGINE_ENGINE_H

#include "linear/assembled/approximation.h"
#include "linear/method.h"
#include "recycle/nested_store.h"

/* All that linear solves have learned. It starts as {0}. */
typedef struct {
    const LinearMethod *method;
    void *state; /* the method's own */
    NestedStore nested;
} Carried;

typedef struct {
    Context *context;
    Carried carried;
    Approximation matrix;   /* learned too, but kept through retries and rejections */
    bool matrix_is_current; /* own_matrix.c probed it from the operator as it now is */
    GivenMatrix given;
    Block trouble, test;
    Block null_space; /* orthonormal */
    Spectrum spectrum;
} Engine;

typedef struct OwnMatrix OwnMatrix;

typedef struct {
    Operator matrix;
    Operator precond; /* or {0} */
    bool fixed;       /* the preconditioner is known not to vary during this solve */
    bool left;        /* for engine_solve */
    OwnMatrix *own;   /* for engine_solve, if it is to look for the sparse matrix */
    double tolerance;
    int max_iterations;
    double slowest_pace; /* stop at this many iterations a decade; 0 or INFINITY for never */
    bool unchanged;      /* the operator and preconditioner are those of the last solve */
    Precision lowest;    /* that a basis may have; SINGLE if the caller checks the outcome itself */
    bool afresh;         /* use and keep nothing carried */
    int shortest_lesson; /* the fewest steps of a cycle that are worth starting a model for */
    int shortest_recycled; /* and a recycled space, whose every vector costs a product a solve */
    int reserved;          /* vectors of doubles to leave free */

    double norm; /* results: of the final residual */
    int iterations;
    bool too_slow; /* it stopped for its pace, with REKRY_MAX_ITERATIONS */
} LinearTask;

extern const RekryOption *const engine_options[];
extern const RekryOption recycle_option;

void engine_free(Engine *engine);

/* A task with the preconditioner's side and variability as the options give them. */
LinearTask engine_task(const Engine *engine, Operator matrix, Operator precond);

/* Adapts a task whose preconditioner is the engine's matrix. */
void engine_task_under_matrix(const Engine *engine, LinearTask *task);

/* Call at the start of each solve that the user asks for, which may take many linear ones. With
 * `needs_model`, the nested store stands in for a method that has no inverse model. */
RekryStatus engine_begin(Engine *engine, bool nonlinear, bool needs_model);

/* Whether the user has named a linear method or the nested store. */
bool engine_is_steered(const Engine *engine);

/* Whether a solve may use a sparse matrix. */
bool engine_allows_matrix(const Engine *engine);

/* As approximation_renew. What was learned under the old preconditioner goes first. */
RekryStatus engine_renew_matrix(Engine *engine, const Occasion *occasion);

/* Solves A·x = r from x = 0, with the preconditioner on the right, trusting the recurrence.
 * task->norm is ‖r‖ on entry, and r is spoilt. */
RekryStatus engine_run(Engine *engine, LinearTask *task, Vec *x, Vec *r);

/* Improves x until the true residual meets the tolerance, trying again without what was carried if
 * need be. On failure x is the best iterate. */
RekryStatus engine_solve(Engine *engine, LinearTask *task, Vec *x, const Vec *b);

/* Drops what was carried, for another try at a solve that failed with it. */
void engine_start_afresh(Engine *engine);

/* The H that would precondition the next solve, or NULL. */
const InverseModel *engine_model(const Engine *engine);

/* Offers that model a lesson from outside a linear solve. */
RekryStatus engine_teach(Engine *engine, const Lesson *lesson);

/* The precision that a basis needs for a residual to fall by the factor `reduction`. */
Precision engine_precision(const Engine *engine, Precision lowest, double reduction);

void engine_remove_null_part(const Engine *engine, Vec *x);

RekryStatus engine_set_trouble_space(Engine *engine, int count, const N_Vector *trouble,
                                     const N_Vector *test);
RekryStatus engine_set_null_space(Engine *engine, int count, const N_Vector *basis);

int carried_dimension(const Carried *carried);
void carried_free(Carried *carried);
void carried_archive(Archive *archive, void *learned);

/* Makes `method` the one that carries, dropping the state of another. */
RekryStatus carried_select(Carried *carried, const LinearMethod *method);
void carried_drop_state(Carried *carried);

#endif
