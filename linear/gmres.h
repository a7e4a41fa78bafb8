/* Restarted GMRES, for the parts that build on it. */
#ifndef LINEAR_GMRES_H
#define LINEAR_GMRES_H

#include "linear/system.h"

enum { GMRES_USUAL_RESTART = 30 };

/* The cycle length that fits, if `usual` is wanted. */
int gmres_restart(const System *system, int usual);

/* As a method's solve, but it returns REKRY_CONTINUE, with the residual in r, after `cycles`. */
RekryStatus gmres_cycles(System *system, int restart, int cycles, Vec *x, Vec *r);

#endif
