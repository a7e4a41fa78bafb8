#include "bindings/array/adapter.h"

#include "core/sundials_compat.h"

static void release(Adapter *adapter)
{
    if (--adapter->vectors > 0)
        return;
    if (adapter->sundials)
        SUNContext_Free(&adapter->sundials);
    free(adapter);
}

static N_Vector clone_vector(N_Vector like)
{
    Adapter *adapter = tag_of(like);
    N_Vector clone = tagged(N_VCloneEmpty_Serial(like), adapter);
    if (!clone)
        return NULL;
    size_t n = (size_t)NV_LENGTH_S(like);
    NV_DATA_S(clone) = malloc((n ? n : 1) * sizeof(double));
    if (!NV_DATA_S(clone)) {
        N_VDestroy_Serial(clone);
        return NULL;
    }
    NV_OWN_DATA_S(clone) = SUNTRUE;
    adapter->vectors++;
    return clone;
}

static void destroy_vector(N_Vector vector)
{
    Adapter *adapter = tag_of(vector);
    N_VDestroy_Serial(vector);
    release(adapter);
}

RekryStatus adapter_create(size_t n, N_Vector *like)
{
    if (!tagged_length_fits(n))
        return REKRY_BAD_ARGUMENT;
    Adapter *adapter = calloc(1, sizeof *adapter);
    if (!adapter)
        return REKRY_NO_MEMORY;
    adapter->vectors = 1;
    *like = SUNContext_Create(COMPAT_NO_COMMUNICATOR, &adapter->sundials) == 0
                ? tagged(N_VNewEmpty_Serial((sunindextype)n, adapter->sundials), adapter)
                : NULL;
    if (!*like) {
        release(adapter);
        return REKRY_NO_MEMORY;
    }
    (*like)->ops->nvclone = clone_vector;
    (*like)->ops->nvdestroy = destroy_vector;
    return REKRY_OK;
}

RekryStatus adapter_admit(Context *context)
{
    if (!context)
        return REKRY_BAD_ARGUMENT;
    REQUIRE(context->space.spare.nvector->ops->nvclone == clone_vector, &context->message,
            REKRY_BAD_ARGUMENT, "the solver was created from an N_Vector, so it takes no arrays");
    return REKRY_OK;
}

Adapter *adapter_of(Context *context)
{
    return tag_of(context->space.spare.nvector);
}

N_Vector adapter_view(View *view, Context *context, const double *data)
{
    return tagged_view(view, context->space.spare.nvector, data, adapter_of(context));
}

RekryStatus adapter_admit_pair(Context *context, const double *a, const double *b)
{
    TRY(adapter_admit(context));
    uintptr_t first = (uintptr_t)a, second = (uintptr_t)b;
    uintptr_t distance = first > second ? first - second : second - first;
    REQUIRE(!a || !b || distance >= context->space.local_length * sizeof(double), &context->message,
            REKRY_BAD_ARGUMENT, "the two arrays overlap");
    return REKRY_OK;
}

RekryStatus adapter_columns(Context *context, int count, const double *data, N_Vector **columns)
{
    if (!data || count <= 0)
        return REKRY_OK;
    *columns = calloc((size_t)count, sizeof(N_Vector) + sizeof(View));
    REQUIRE(*columns, &context->message, REKRY_NO_MEMORY, "out of memory for %d vectors", count);
    View *views = (View *)(*columns + count);
    for (int j = 0; j < count; j++)
        (*columns)[j] = adapter_view(&views[j], context, data + j * context->space.local_length);
    return REKRY_OK;
}

void adapter_free_columns(N_Vector **columns)
{
    free(*columns);
}

int adapter_call(N_Vector in, N_Vector out, void *function)
{
    const ArrayFunction *f = function;
    return f->call(NV_DATA_S(in), NV_DATA_S(out), f->user);
}
