/* Loops over host arrays. kernels.c is compiled once for each instruction set. Columns are double
 * or single precision; all arithmetic is double. */
#ifndef CORE_KERNELS_H
#define CORE_KERNELS_H

#include <stdbool.h>
#include <stddef.h>

enum { MAX_GROUP = 8, PANEL_ROWS = 32, PANEL_OUTPUTS = 4 };

/* Columns of one precision that are streamed side by side. */
typedef struct {
    int count;
    bool single;
    const void *columns[MAX_GROUP];
} Group;

typedef enum { POINTWISE_PRODUCT, POINTWISE_QUOTIENT, POINTWISE_MAX, POINTWISE_MIN } Pointwise;

typedef struct {
    int group_size;
    /* x_dots += Gᵀx and, unless y is NULL, y_dots += Gᵀy */
    void (*dots)(size_t n, const Group *group, const double *x, double *x_dots, const double *y,
                 double *y_dots);
    /* out = start + G·c, where a NULL start is zero. Any of the arrays may be the same. */
    void (*combine)(size_t n, const Group *group, const double *c, const double *start,
                    double *out);
    /* out[j] = panel·q[j] for PANEL_OUTPUTS columns. The panel is PANEL_ROWS × inputs. */
    void (*panel)(int inputs, const double *panel, const double *const *q, double *const *out);
    void (*widen)(size_t n, const float *in, double *out);
    void (*narrow)(size_t n, const double *in, float *out);
    void (*pointwise)(size_t n, Pointwise operation, const double *x, const double *y, double *out);
} Kernels;

extern const Kernels kernels_portable, kernels_avx2, kernels_avx512;

#endif
