/* Three small time loops by linear finite elements, on a rectangle cut into triangles. Unknowns go
 * by node, and a Dirichlet row is u − g, unscaled, as most finite-element codes have it. */
#ifndef TESTS_SUPPORT_ELEMENTS_H
#define TESTS_SUPPORT_ELEMENTS_H

#include "tests/support/trial.h"

enum { MOST_FIELDS = 3 };

/* A field's value and gradient at a point, or what multiplies a test function's in a weak form. */
typedef struct {
    double value, x, y;
} Jet;

typedef struct {
    int fields, columns, rows, steps; /* columns and rows of cells */
    double width, height;
    double unit[MOST_FIELDS];

    /* `time` rises to 1 in the last step. */
    void (*weak_form)(const Jet *now, const Jet *old, double time, Jet *terms);
    double (*start)(int field, uint64_t *seed); /* or NULL for zero */

    /* The Dirichlet value, or NaN. x and y run from 0 to 1. May be NULL. */
    double (*fixed)(int field, double x, double y, double time);
} ElementProblem;

/* Spinodal decomposition, in the concentration and the chemical potential. */
extern const ElementProblem cahn_hilliard;

/* A slender neo-Hookean cantilever under a growing weight. */
extern const ElementProblem cantilever;

/* Poisson-Nernst-Planck in SI units: two ions and the potential, beside a charging electrode. */
extern const ElementProblem electrolyte;

/* The trial's parameter is the time. */
Trial *elements_open(const ElementProblem *problem);

#endif
