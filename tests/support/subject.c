#include "tests/support/subject.h"

#include "core/matrix.h"
#include "core/text.h"

#include <math.h>
#include <string.h>

enum { N = SUBJECT_ORDER };

/* With a key, the row stands for one set-up for each of that option's words. */
typedef struct {
    int features;
    VectorKind kind;
    const char *settings, *key;
} Family;

static const Family families[] = {
    {WITH_PRECOND, SERIAL, "", "linear.method"},
    {WITH_PRECOND | WITH_TROUBLE, MANY, "linear.side=left linear.unchanged=true", "linear.method"},
    {0, SERIAL, "nested.keep=all nested.guess=true nested.restart=first", "linear.method"},
    {WITH_PRECOND | WITH_TROUBLE, OPENMP, "linear.inner=2 linear.method=gcrodr"},
    {WITH_PRECOND, SERIAL, "linear.method=dfpi", "dfpi.recruitment"},
    {NONLINEAR, SERIAL, "", "preset"},
    {NONLINEAR | WITH_JV | WITH_PRECOND, SERIAL, "", "linear.method"},
    {NONLINEAR | WITH_PRECOND, SERIAL, "", "acceleration.method"},
    {NONLINEAR | STEEP, SERIAL, "", "newton.globalisation"},
    {NONLINEAR | WITH_LIMITS | WITH_TROUBLE, MANY, "newton.undo=all"},
    {NONLINEAR | WITH_PRECOND | STEEP, SERIAL,
     "linear.side=left acceleration.method=washio washio.recovery=line-search nested.restart=keep"},
    {NONLINEAR | FIXED_POINT, SERIAL, ""},
    {NONLINEAR | CALLER_OWNED, SERIAL, ""}};

/* Writes "key=word" for the word that brings *index down to 0. */
static bool choose_word(const char *key, int *index, char *setting, size_t size)
{
    const char *word = NULL;
    for (int i = 0; rekry_option_at(i); i++)
        word = strcmp(rekry_option_at(i)->key, key) == 0 ? rekry_option_at(i)->words : word;
    for (; word; word = strchr(word, '|') ? strchr(word, '|') + 1 : NULL)
        if ((*index)-- == 0) {
            text_format(setting, size, "%s=%.*s", key, (int)strcspn(word, "|"), word);
            return true;
        }
    return false;
}

/* Short cycles and a low rank make even this small problem restart and truncate. */
bool setup_at(int index, Setup *setup)
{
    for (const Family *family = families; family < families + sizeof families / sizeof *families;
         family++) {
        char choice[64] = "";
        if (family->key ? !choose_word(family->key, &index, choice, sizeof choice) : index-- > 0)
            continue;
        *setup = (Setup){family->features, family->kind};
        text_format(setup->settings, sizeof setup->settings, "linear.restart=6 model.rank=8 %s %s",
                    family->settings, choice);
        return true;
    }
    return false;
}

static const double diagonal = 8;

/* Convection and diffusion on a small grid, with a wind that rises from step to step. */
static void multiply(const Subject *subject, const double *x, double *y)
{
    double wind = 0.1 + 0.02 * subject->step;
    for (int i = 0; i < N; i++)
        y[i] = diagonal * x[i] - (i > 0 ? (1 + wind) * x[i - 1] : 0) -
               (i + 1 < N ? (1 - wind) * x[i + 1] : 0) -
               (i >= SUBJECT_SIDE ? x[i - SUBJECT_SIDE] : 0) -
               (i + SUBJECT_SIDE < N ? x[i + SUBJECT_SIDE] : 0);
}

static void evaluate(const Subject *subject, const double *u, double *f)
{
    multiply(subject, u, f);
    for (int i = 0; i < N; i++)
        f[i] += (subject->solver ? u[i] * u[i] * u[i] : 0) - subject->b[i];
}

static bool strikes(Subject *subject, bool monitor)
{
    if (monitor != (subject->fault == MONITOR_STOP))
        return false;
    subject->calls++;
    return subject->countdown > 0 && --subject->countdown == 0;
}

/* Hands over a callback's result. One that fails leaves NaN behind, as an unset vector might. */
static int deliver(Subject *subject, double *result, N_Vector to)
{
    Fault fault = strikes(subject, false) ? subject->fault : NO_FAULT;
    if (fault != NO_FAULT)
        result[subject->calls % N] = fault == GIVES_INFINITY ? INFINITY : NAN;
    if (to)
        vector_write(to, result);
    return fault == REFUSAL ? 1 : fault == FATAL_CODE ? -7 : 0;
}

static int matvec(N_Vector x, N_Vector y, void *subject)
{
    double in[N], out[N];
    vector_read(x, in);
    multiply(subject, in, out);
    return deliver(subject, out, y);
}

static int residual(N_Vector u, N_Vector f, void *data)
{
    Subject *subject = data;
    double in[N], out[N];
    vector_read(u, in);
    evaluate(subject, in, out);
    for (int i = 0; subject->setup.features & FIXED_POINT && i < N; i++)
        out[i] = in[i] - out[i] / diagonal;
    return deliver(subject, out, f);
}

static int jv(N_Vector u, N_Vector v, N_Vector product, void *subject)
{
    double at[N], in[N], out[N];
    vector_read(u, at);
    vector_read(v, in);
    multiply(subject, in, out);
    for (int i = 0; i < N; i++)
        out[i] += 3 * at[i] * at[i] * in[i];
    return deliver(subject, out, product);
}

static int jacobi(N_Vector r, N_Vector z, void *subject)
{
    double values[N];
    vector_read(r, values);
    for (int i = 0; i < N; i++)
        values[i] /= diagonal;
    return deliver(subject, values, z);
}

static int jacobi_at(N_Vector u, N_Vector r, N_Vector z, void *subject)
{
    (void)u;
    return jacobi(r, z, subject);
}

static int set_up(N_Vector u, N_Vector f, void *subject)
{
    (void)u, (void)f;
    return deliver(subject, (double[N]){0}, NULL);
}

static int monitor(const RekryEvent *event, void *subject)
{
    (void)event;
    return strikes(subject, true);
}

void subject_open(Subject *subject, const Setup *setup)
{
    SUNContext context = test_context_create();
    *subject = (Subject){*setup, .context = context,
                         .vectors = {vector_create(setup->kind, N, context),
                                     vector_create(setup->kind, N, context)}};
}

static void destroy_solver(Subject *subject)
{
    rekry_linear_destroy(subject->linear);
    rekry_solver_destroy(subject->solver);
    subject->linear = NULL;
    subject->solver = NULL;
}

void subject_close(Subject *subject)
{
    destroy_solver(subject);
    N_VDestroy(subject->vectors[0]);
    N_VDestroy(subject->vectors[1]);
    SUNContext_Free(&subject->context);
}

static RekryStatus create_linear(Subject *subject, int features)
{
    TRY(rekry_linear_create(subject->vectors[0], &subject->linear));
    RekryLinear *linear = subject->linear;
    rig_set(&(Rig){linear}, subject->setup.settings);
    TRY(rekry_linear_set_operator(linear, matvec, subject));
    TRY(rekry_linear_set_monitor(linear, monitor, subject));
    TRY(rekry_linear_set_preconditioner(linear, features & WITH_PRECOND ? jacobi : NULL, subject));
    return rekry_linear_set_trouble_space(linear, features & WITH_TROUBLE ? 2 : 0, subject->vectors,
                                          NULL);
}

static RekryStatus set_limits(RekrySolver *solver, N_Vector low, N_Vector high)
{
    N_VConst(-9, low);
    N_VConst(2, high);
    TRY(rekry_solver_set_bounds(solver, low, high));
    TRY(rekry_solver_set_scaling(solver, high, high));
    vector_write(low, (double[N]){1, 1, 1});
    return rekry_solver_set_field(solver, "head", low, 1e-6, 0);
}

static RekryStatus create_nonlinear(Subject *subject, int features)
{
    TRY(rekry_solver_create(subject->vectors[0], &subject->solver));
    RekrySolver *solver = subject->solver;
    solver_set_all(solver, subject->setup.settings);
    TRY(features & FIXED_POINT ? rekry_solver_set_fixed_point(solver, residual, subject)
                               : rekry_solver_set_residual(solver, residual, subject));
    TRY(rekry_solver_set_monitor(solver, monitor, subject));
    TRY(rekry_solver_set_jv(solver, features & WITH_JV ? jv : NULL, subject));
    if (features & WITH_PRECOND)
        TRY(rekry_solver_set_preconditioner(solver, set_up, jacobi_at, subject));
    TRY(rekry_solver_set_trouble_space(solver, features & WITH_TROUBLE ? 2 : 0, subject->vectors,
                                       NULL));
    return features & WITH_LIMITS ? set_limits(solver, subject->vectors[0], subject->vectors[1])
                                  : REKRY_OK;
}

RekryStatus subject_create(Subject *subject)
{
    destroy_solver(subject);
    N_VConst(1, subject->vectors[0]);
    vector_write(subject->vectors[1], (double[N]){1, 2, 3, 4});
    int features = subject->setup.features;
    return features & NONLINEAR ? create_nonlinear(subject, features)
                                : create_linear(subject, features);
}

static RekryStatus own_the_loop(Subject *subject, N_Vector u, N_Vector f)
{
    RekryStatus status = REKRY_CONTINUE;
    while (status == REKRY_CONTINUE)
        status = rekry_solver_step_residual(subject->solver, u, residual(u, f, subject) ? NULL : f);
    return status;
}

RekryStatus subject_solve(Subject *subject, int step)
{
    N_Vector x = subject->vectors[0], b = subject->vectors[1];
    subject->step = step;
    for (int i = 0; i < N; i++)
        subject->b[i] = (subject->setup.features & STEEP ? 30 : 2) +
                        (i * i + step * (subject->solver ? 0.125 : i)) / (8 + 4 * i);
    vector_write(b, subject->b);
    N_VConst(0, x);
    RekryStatus status = subject->linear ? rekry_linear_solve(subject->linear, b, x)
                         : subject->setup.features & CALLER_OWNED
                             ? own_the_loop(subject, x, b)
                             : rekry_solver_solve(subject->solver, x);
    vector_read(x, subject->x);
    return status;
}

double subject_reduction(const Subject *subject)
{
    double f[N];
    evaluate(subject, subject->x, f);
    return array_norm(f, N) / array_norm(subject->b, N);
}

RekryStatus subject_save(Subject *subject, const char *path)
{
    return subject->linear ? rekry_linear_save(subject->linear, path)
                           : rekry_solver_save(subject->solver, path);
}

RekryStatus subject_load(Subject *subject, const char *path)
{
    return subject->linear ? rekry_linear_load(subject->linear, path)
                           : rekry_solver_load(subject->solver, path);
}

double subject_stat(const Subject *subject, const char *name)
{
    return subject->linear ? rig_stat(&(Rig){subject->linear}, name)
                           : solver_stat(subject->solver, name);
}

const char *subject_message(const Subject *subject)
{
    return subject->linear ? rekry_linear_message(subject->linear)
                           : rekry_solver_message(subject->solver);
}
