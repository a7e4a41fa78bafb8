#include "tests/support/vectors.h"

#include "core/sundials_compat.h"

#include <nvector/nvector_manyvector.h>
#include <nvector/nvector_openmp.h>
#include <nvector/nvector_serial.h>
#include <string.h>

const char *vector_kind_name(VectorKind kind)
{
    return (const char *[]){"serial", "OpenMP", "ManyVector", "minimal"}[kind];
}

SUNContext test_context_create(void)
{
    SUNContext context = NULL;
    SUNContext_Create(COMPAT_NO_COMMUNICATOR, &context);
    return context;
}

/* Clones copy the table of operations, so they are as bare as the original. */
static N_Vector create_minimal(int n, SUNContext context)
{
    N_Vector v = N_VNew_Serial(n, context);
    struct _generic_N_Vector_Ops full = *v->ops;
    *v->ops = (struct _generic_N_Vector_Ops){.nvclone = full.nvclone,
                                             .nvdestroy = full.nvdestroy,
                                             .nvlinearsum = full.nvlinearsum,
                                             .nvconst = full.nvconst,
                                             .nvprod = full.nvprod,
                                             .nvdiv = full.nvdiv,
                                             .nvscale = full.nvscale,
                                             .nvabs = full.nvabs,
                                             .nvinv = full.nvinv,
                                             .nvdotprod = full.nvdotprod,
                                             .nvmaxnorm = full.nvmaxnorm,
                                             .nvmin = full.nvmin,
                                             .nvwl2norm = full.nvwl2norm,
                                             .nvl1norm = full.nvl1norm};
    return v;
}

/* A ManyVector's clone owns its parts, which the original does not. */
static N_Vector create_many(int n, SUNContext context)
{
    N_Vector parts[] = {N_VNew_Serial(n - n / 3, context), N_VNew_Serial(n / 3, context)};
    N_Vector pattern = N_VNew_ManyVector(n / 3 > 0 ? 2 : 1, parts, context), v = N_VClone(pattern);
    N_VDestroy(pattern);
    N_VDestroy(parts[0]);
    N_VDestroy(parts[1]);
    return v;
}

N_Vector vector_create(VectorKind kind, int n, SUNContext context)
{
    N_Vector v = kind == SERIAL   ? N_VNew_Serial(n, context)
                 : kind == OPENMP ? N_VNew_OpenMP(n, 1, context)
                 : kind == MANY   ? create_many(n, context)
                                  : create_minimal(n, context);
    N_VConst(0, v);
    return v;
}

int vector_size(N_Vector v)
{
    return (int)(v->ops->nvgetlength ? N_VGetLength(v) : NV_LENGTH_S(v));
}

static void transfer(N_Vector v, double *values, int reading)
{
    int many = v->ops->nvgetvectorid && N_VGetVectorID(v) == SUNDIALS_NVEC_MANYVECTOR;
    for (int i = 0; i < (many ? N_VGetNumSubvectors_ManyVector(v) : 1); i++) {
        N_Vector part = many ? N_VGetSubvector_ManyVector(v, i) : v;
        double *data = part->ops->nvgetarraypointer ? N_VGetArrayPointer(part) : NV_DATA_S(part);
        memcpy(reading ? values : data, reading ? data : values,
               (size_t)vector_size(part) * sizeof *data);
        values += vector_size(part);
    }
}

void vector_read(N_Vector v, double *values)
{
    transfer(v, values, 1);
}

void vector_write(N_Vector v, const double *values)
{
    transfer(v, (double *)values, 0);
}
