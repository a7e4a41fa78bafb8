/* A linear method is one constant descriptor, in a file of its own, listed in methods.c. */
#ifndef LINEAR_METHOD_H
#define LINEAR_METHOD_H

#include "linear/preconditioned_system.h"

typedef struct {
    const char *name;
    const RekryOption *const *options; /* or NULL */
    bool teaches;                      /* it offers its Arnoldi cycles to system->learn */

    /* On entry r is the residual of x, and its norm, system->norm, is above the tolerance.
     * Adds to x until the recurrence meets the tolerance. On any other exit x is the best iterate
     * at hand. Either way system->norm belongs to x, r is spoilt, and no fault is left untaken. */
    RekryStatus (*solve)(void *carried, System *system, Vec *x, Vec *r);
    RekryStatus (*solve_afresh)(System *system, Vec *x, Vec *r); /* optional: for a retry */

    /* What the method carries between systems starts as `carried_size` zero bytes, and is dropped
     * after any failure. A method that carries nothing leaves these unset. */
    size_t carried_size;
    int (*dimension)(const void *carried);
    ArchiveFn archive;
    void (*destroy)(void *carried);
    void (*begin)(void *carried); /* optional: a solve that the user asked for is starting */

    /* A method that carries an inverse model lends it to accelerated steps, and learns from them.
     */
    const InverseModel *(*model)(const void *carried);
    RekryStatus (*learn)(void *carried, Context *context, const Lesson *lesson);
} LinearMethod;

extern const LinearMethod gmres_method, gmresdr_method, gcrodr_method, auto_method, dfpi_method,
    bicgstab_method;
extern const RekryOption method_option;

const LinearMethod *linear_method_at(int index);       /* NULL past the end */
const LinearMethod *linear_method_named(const char *); /* NULL if there is none */

#endif
