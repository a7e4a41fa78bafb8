/* Serial N_Vectors over NumPy arrays. Each is tagged with its array, which callbacks receive.
 *
 * A clone holds a reference to its array and nothing else frees the data, so an array that a
 * callback keeps stays valid after the solver has gone. */
#ifndef BINDINGS_PYTHON_VECTORS_H
#define BINDINGS_PYTHON_VECTORS_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "bindings/tagged_vector.h"

/* A vector with no data, good for cloning and for views. It must outlive them. */
N_Vector vectors_prototype(size_t n, SUNContext context);
void vectors_free_prototype(N_Vector prototype);

/* Views of a caller's arrays. */
typedef struct {
    int count;
    N_Vector *at; /* NULL for None */
    View *views;
    Py_buffer *buffers;
} Vectors;

/* Views a tuple of contiguous float64 arrays, or sets an exception and returns -1. Either way
 * vectors_close must follow. */
int vectors_open(Vectors *vectors, N_Vector prototype, PyObject *arrays);
void vectors_close(Vectors *vectors);

#endif
