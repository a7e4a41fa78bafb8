/* One vector of each kind that the tests run on, all reached through plain arrays. */
#ifndef TESTS_SUPPORT_VECTORS_H
#define TESTS_SUPPORT_VECTORS_H

#include <sundials/sundials_nvector.h>

/* MINIMAL has only the operations that SUNDIALS requires, and no array pointer. */
typedef enum { SERIAL, OPENMP, MANY, MINIMAL, VECTOR_KINDS } VectorKind;

const char *vector_kind_name(VectorKind kind);

SUNContext test_context_create(void);

/* A vector of zeros. */
N_Vector vector_create(VectorKind kind, int n, SUNContext context);

int vector_size(N_Vector v);
void vector_read(N_Vector v, double *values);
void vector_write(N_Vector v, const double *values);

#endif
