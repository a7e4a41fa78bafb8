/* What stands between plain arrays and a solver: a SUNContext and the array callbacks.
 *
 * The solver's vectors own the adapter together, and the last to be destroyed frees it. So an
 * array solver is an ordinary handle, with the ordinary destructor. */
#ifndef BINDINGS_ARRAY_ADAPTER_H
#define BINDINGS_ARRAY_ADAPTER_H

#include "bindings/tagged_vector.h"
#include "core/context.h"

#include <rekry/rekry.h>

#include <rekry/array.h> /* after rekry.h, whose declarations it repeats */

typedef struct {
    RekryArrayFn call;
    void *user;
} ArrayFunction;

typedef struct {
    RekryArrayJacobianFn call;
    void *user;
    RekryArraySetupFn setup; /* of a preconditioner */
} ArrayJacobian;

typedef struct {
    RekryArrayJacobianFn jtv, precond;
    void *user;
} ArrayTranspose;

typedef struct {
    SUNContext sundials;
    int vectors;
    ArrayFunction function; /* the residual, the map or the matvec */
    ArrayFunction linear_precond, assemble;
    ArrayJacobian jv, precond;
    ArrayTranspose transpose;
} Adapter;

/* A new adapter's first vector, which has no data and is only good for cloning. */
RekryStatus adapter_create(size_t n, N_Vector *like);

/* Refuses a NULL handle, and one that was created from an N_Vector. A pair must not overlap. */
RekryStatus adapter_admit(Context *context);
RekryStatus adapter_admit_pair(Context *context, const double *a, const double *b);

/* The rest is for admitted handles. */

Adapter *adapter_of(Context *context);
N_Vector adapter_view(View *view, Context *context, const double *data);

/* A view that lasts to the end of the enclosing block. */
#define VIEW(context, data) adapter_view(&(View){0}, context, data)

/* Declares `name`: views of `count` arrays laid end to end, or NULL if there are none. They last to
 * the end of the enclosing block. */
#define COLUMNS(name, context, count, data)                                                        \
    __attribute__((cleanup(adapter_free_columns))) N_Vector *(name) = NULL;                        \
    TRY(adapter_columns(context, count, data, &(name)))
RekryStatus adapter_columns(Context *context, int count, const double *data, N_Vector **columns);
void adapter_free_columns(N_Vector **columns);

/* Calls an ArrayFunction. */
int adapter_call(N_Vector in, N_Vector out, void *function);

#endif
