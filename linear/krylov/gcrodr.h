/* GCRO-DR, for the parts that build on it. */
#ifndef LINEAR_KRYLOV_GCRODR_H
#define LINEAR_KRYLOV_GCRODR_H

#include "linear/preconditioned_system.h"
#include "recycle/deflation_space.h"

/* As a method's solve, starting from `space` and leaving the new one there. */
RekryStatus gcrodr_solve(DeflationSpace *space, System *system, Vec *x, Vec *r);

/* The same with a given cycle length, and the rule for deflation in `options`. */
RekryStatus gcrodr_cycles(DeflationSpace *space, System *system, const Options *options,
                          int restart, Vec *x, Vec *r);

#endif
