/* A transport problem under each SUNDIALS package, with its stock solvers or with Rekry's. */
#ifndef BENCH_INTEGRATORS_PACKAGES_H
#define BENCH_INTEGRATORS_PACKAGES_H

#include "bench/integrators/transport.h"

#include <rekry/sundials.h>

/* KINSOL takes 20 steps of backward Euler. */
typedef enum { CVODE, ARKODE, IDA, KINSOL, PACKAGES } Package;

typedef enum { SPGMR_30, BAND_LU, REKRY_LINEAR } LinearChoice;

typedef struct {
    Transport transport;
    Package package;
    double rtol, atol;
    int side; /* of the preconditioner, which inverts the linear diffusion */
    LinearChoice linear;
    bool rekry_newton;
    const char *key, *value; /* an option for Rekry's solvers, or NULL */
    int forcing;             /* KINSOL's choice, or 0 for its default */
    double scale;            /* of KINSOL's residual */
    long faulty_call;        /* of the right-hand side, from 1, which returns `fault` */
    int fault;
} Setting;

typedef struct {
    bool finished;
    long calls; /* of the right-hand side, differences included */
} Effort;

/* A problem, with the tolerances and the preconditioning that it is measured under. */
typedef struct {
    const char *name;
    Transport transport;
    double rtol, atol;
    bool preconditioned;
} Case;

extern const Case *const cases[]; /* ends in NULL */
extern const Case stiff_diffusion, easy_diffusion, easy_reaction, easy_wind,
    preconditioned_diffusion, preconditioned_nonlinear;

const char *package_name(Package package);

/* The case with SPGMR(30) and the stock Newton, preconditioned on the package's usual side. */
Setting case_setting(const Case *chosen, Package package);

/* `u` receives the side² values at the end. */
Effort package_run(const Setting *setting, double *u);

#endif
