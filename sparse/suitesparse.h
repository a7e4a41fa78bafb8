/* Some systems keep SuiteSparse's headers in a folder that nothing tells the compiler of. */
#ifndef SPARSE_SUITESPARSE_H
#define SPARSE_SUITESPARSE_H

#include "sparse/arranged.h"

#include <limits.h>

#ifdef REKRY_SUITESPARSE_FOLDER
#include <suitesparse/camd.h>
#include <suitesparse/klu.h>
#else
#include <camd.h>
#include <klu.h>
#endif

/* Copies the rows' starts as ints. False if `start` is NULL, or they do not fit. */
static inline bool narrow_starts(int *start, const Sparse *b)
{
    for (int i = 0; start && i <= b->rows; i++)
        start[i] = (int)b->start[i];
    return start && sparse_entries(b) < INT_MAX;
}

#endif
