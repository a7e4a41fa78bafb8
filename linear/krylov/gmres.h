/* Restarted GMRES, for the parts that build on it. */
#ifndef LINEAR_KRYLOV_GMRES_H
#define LINEAR_KRYLOV_GMRES_H

#include "linear/preconditioned_system.h"

enum { GMRES_USUAL_RESTART = 30 };

/* The cycle length that fits, if `usual` is wanted. */
int gmres_restart(const System *system, int usual);

/* As a method's solve, but it returns REKRY_CONTINUE, with the residual in r, after `cycles`. */
RekryStatus gmres_cycles(System *system, int restart, int cycles, Vec *x, Vec *r);

#endif
