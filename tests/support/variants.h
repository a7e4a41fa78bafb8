/* The ways of setting up a nonlinear solver that its tests run through. */
#ifndef TESTS_SUPPORT_VARIANTS_H
#define TESTS_SUPPORT_VARIANTS_H

#include "tests/support/check.h"
#include "tests/support/equations.h"

#include <stdio.h>
#include <string.h>

typedef struct {
    VectorKind kind;
    const char *settings;
} Variant;

static inline bool variant_has(Variant variant, const char *word)
{
    return strstr(variant.settings, word) != NULL;
}

/* Whether it replaces Newton's method, or takes Newton's steps unguarded. */
static inline bool variant_is_local(Variant variant)
{
    return variant_has(variant, "iqn-ils") || variant_has(variant, "aitken") ||
           variant_has(variant, "globalisation=none");
}

static inline void for_each_variant(void (*check)(Variant variant))
{
    static const char *const settings[] = {"",
                                           "preset=plain",
                                           "+jv ",
                                           "+jv preset=plain",
                                           "+jacobi ",
                                           "+jacobi linear.side=left",
                                           "newton.differences=central",
                                           "linear.method=gmres",
                                           "linear.method=gmresdr",
                                           "linear.method=gcrodr",
                                           "linear.method=dfpi",
                                           "linear.method=bicgstab",
                                           "newton.globalisation=line-search",
                                           "newton.globalisation=trust-region",
                                           "newton.globalisation=pseudo-transient",
                                           "newton.globalisation=none",
                                           "newton.forcing=ew1",
                                           "newton.forcing=ew2",
                                           "newton.forcing=constant",
                                           "acceleration.method=none",
                                           "acceleration.method=washio nested.keep=all",
                                           "acceleration.method=iqn-ils",
                                           "acceleration.method=aitken"};
    for (int i = 0; i < COUNT_OF(settings); i++)
        for (VectorKind kind = 0; kind < VECTOR_KINDS; kind++)
            check((Variant){kind, settings[i]});
}

/* Defines the cmocka test `name` from the body that follows, which sees each `variant` in turn. */
#define TEST_EACH_VARIANT(name)                                                                    \
    static void name##_with(Variant variant);                                                      \
    static void name(void **state)                                                                 \
    {                                                                                              \
        (void)state;                                                                               \
        for_each_variant(name##_with);                                                             \
    }                                                                                              \
    static void name##_with(Variant variant)

/* An assertion that tells which solver failed it, and how its last solve ended. */
#define expect(e, condition)                                                                       \
    do {                                                                                           \
        if (!(condition))                                                                          \
            fail_msg("%s [%s] %s, n = %d, u[0] = %.9g, %d calls: %s", #condition, (e)->settings,   \
                     vector_kind_name((e)->kind), (e)->n, (e)->u[0], (e)->residuals,               \
                     rekry_solver_message((e)->solver));                                           \
    } while (0)

static inline bool says(const Equations *e, const char *words)
{
    return strstr(rekry_solver_message(e->solver), words) != NULL;
}

/* g(x) = b in one unknown, to an absolute tolerance. */
static inline Equations *open_scalar(Variant variant, Reaction g, double b, double guess)
{
    Equations *e = equations_open(variant.kind, 1, variant.settings);
    solver_set_all(e->solver, "newton.rtol=0 newton.atol=1e-10");
    e->reaction = g;
    e->b[0] = b;
    e->u[0] = guess;
    return e;
}

/* Convection, diffusion and a cubic reaction, with a smooth root that lies between 0.5 and 1.5. */
static inline Equations *open_smooth(Variant variant, int n, double *root)
{
    Equations *e = equations_open(variant.kind, n, variant.settings);
    e->diffusion = 1;
    e->convection = 0.5;
    e->reaction = cubic;
    for (int i = 0; i < n; i++)
        root[i] = 1 + sin(6.0 * i / n) / 2;
    equations_plant(e, root);
    return e;
}

/* The largest error in u, in the units of x. */
static inline double error_from(const Equations *e, const double *root)
{
    double error = 0;
    for (int i = 0; i < e->n; i++) {
        double gap = fabs(e->u[i] / e->u_unit[i] - root[i]);
        error = gap <= error ? error : gap;
    }
    return error;
}

#endif
