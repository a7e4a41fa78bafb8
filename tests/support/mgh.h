/* The 14 square systems of Moré, Garbow and Hillstrom, "Testing unconstrained optimization
 * software", at the 22 sizes of MINPACK's tests, each from x₀, 10x₀ and 100x₀. */
#ifndef TESTS_SUPPORT_MGH_H
#define TESTS_SUPPORT_MGH_H

enum { MGH_SYSTEMS = 22, MGH_STARTS = 3, MGH_MAX_SIZE = 40 };

/* A run has solved its system if ‖F‖₂ is at most this. */
#define MGH_TOLERANCE 1e-8

typedef struct {
    const char *name;
    int n;
    void (*residual)(int n, const double *x, double *f);
    double (*start)(int n, int i); /* entry i of x₀; if NULL, `x0` holds it */
    double x0[4];                  /* for n > 4, the first entry stands for all */
} MghSystem;

extern const MghSystem mgh_systems[MGH_SYSTEMS];

/* x = 10^decades·x₀. Where x₀ is zero, the far starts have that factor in every entry. */
void mgh_start(const MghSystem *system, int decades, double *x);

double mgh_norm(const MghSystem *system, const double *x);

#endif
