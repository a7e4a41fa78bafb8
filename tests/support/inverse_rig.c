#include "tests/support/inverse_rig.h"

#include "tests/support/vectors.h"

#include <math.h>

void inverse_rig_open(InverseRig *rig, Sparse matrix)
{
    *rig = (InverseRig){matrix, {&rig->matrix, .max_bytes = INFINITY, .call_cost = 20}};
    rig->sundials = test_context_create();
    N_Vector like = vector_create(SERIAL, matrix.rows, rig->sundials);
    must(context_init(&rig->context, like) == REKRY_OK &&
             space_acquire(&rig->context.space, DOUBLE, &rig->r) == REKRY_OK &&
             space_acquire(&rig->context.space, DOUBLE, &rig->z) == REKRY_OK,
         "make a context");
    N_VDestroy(like);
    rig->b = rig->r->data;
    rig->x = rig->z->data;
}

void inverse_rig_close(InverseRig *rig)
{
    inverse_free(&rig->inverse);
    sparse_free(&rig->matrix);
    space_release(&rig->r);
    space_release(&rig->z);
    space_free(&rig->context.space);
    SUNContext_Free(&rig->sundials);
}

RekryStatus inverse_rig_update(InverseRig *rig)
{
    return inverse_update(&rig->inverse, &rig->context, &rig->request);
}

static double row_size(const Sparse *a, int i)
{
    double size = 0;
    for (size_t k = a->start[i]; k < a->start[i + 1]; k++)
        size += fabs(a->value[k]);
    return size > 0 ? size : 1;
}

static void add_image(const InverseRig *rig, bool transposed, double *y, const double *x)
{
    const Sparse *a = &rig->matrix;
    for (int i = 0; i < a->rows; i++) {
        y[i] += rig->request.shift ? rig->request.shift[i] * x[i] : 0;
        for (size_t k = a->start[i]; k < a->start[i + 1]; k++)
            y[transposed ? a->column[k] : i] += a->value[k] * x[transposed ? i : a->column[k]];
    }
}

void inverse_rig_pose(InverseRig *rig, bool transposed, uint64_t seed)
{
    for (int i = 0; i < rig->matrix.rows; i++)
        rig->x[i] = random_real(&seed) / (transposed ? row_size(&rig->matrix, i) : 1);
    vec_fill(rig->r, 0);
    add_image(rig, transposed, rig->b, rig->x);
}

double inverse_rig_solve(InverseRig *rig, bool transposed, double tolerance)
{
    if ((transposed ? inverse_apply_transposed : inverse_apply)(
            &rig->inverse, rig->z, rig->r, tolerance, rig->precond) != REKRY_OK)
        return NAN;
    double *image = zeros((size_t)rig->matrix.rows), left = 0, whole = 0;
    add_image(rig, transposed, image, rig->x);
    for (int i = 0; i < rig->matrix.rows; i++) {
        double size = transposed ? 1 : row_size(&rig->matrix, i);
        left += pow((rig->b[i] - image[i]) / size, 2);
        whole += pow(rig->b[i] / size, 2);
    }
    free(image);
    return left == 0 ? 0 : sqrt(left / whole);
}
