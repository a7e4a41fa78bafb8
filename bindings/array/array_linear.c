/* RekryLinear on plain arrays. */
#include "bindings/array/adapter.h"
#include "linear/interface/rekry_linear.h"

RekryStatus rekry_array_linear_create(size_t n, RekryLinear **linear)
{
    if (!linear)
        return REKRY_BAD_ARGUMENT;
    *linear = NULL;
    N_Vector like;
    TRY(adapter_create(n, &like));
    RekryStatus status = rekry_linear_create(like, linear);
    N_VDestroy(like);
    return status;
}

RekryStatus rekry_array_linear_set_operator(RekryLinear *linear, RekryArrayFn matvec, void *user)
{
    TRY(adapter_admit(linear_context(linear)));
    ArrayFunction *kept = &adapter_of(&linear->context)->function;
    TRY(rekry_linear_set_operator(linear, matvec ? adapter_call : NULL, kept));
    *kept = (ArrayFunction){matvec, user};
    return REKRY_OK;
}

RekryStatus rekry_array_linear_set_preconditioner(RekryLinear *linear, RekryArrayFn precond,
                                                  void *user)
{
    TRY(adapter_admit(linear_context(linear)));
    ArrayFunction *kept = &adapter_of(&linear->context)->linear_precond;
    TRY(rekry_linear_set_preconditioner(linear, precond ? adapter_call : NULL, kept));
    *kept = (ArrayFunction){precond, user};
    return REKRY_OK;
}

RekryStatus rekry_array_linear_set_null_space(RekryLinear *linear, int count, const double *basis)
{
    TRY(adapter_admit(linear_context(linear)));
    COLUMNS(columns, &linear->context, count, basis);
    return rekry_linear_set_null_space(linear, count, columns);
}

RekryStatus rekry_array_linear_set_trouble_space(RekryLinear *linear, int count,
                                                 const double *trouble, const double *test)
{
    TRY(adapter_admit(linear_context(linear)));
    COLUMNS(right, &linear->context, count, trouble);
    COLUMNS(left, &linear->context, count, test);
    return rekry_linear_set_trouble_space(linear, count, right, left);
}

RekryStatus rekry_array_linear_solve(RekryLinear *linear, const double *b, double *x)
{
    Context *context = linear_context(linear);
    TRY(adapter_admit_pair(context, b, x));
    return rekry_linear_solve(linear, VIEW(context, b), VIEW(context, x));
}

RekryStatus rekry_array_linear_stabilise(RekryLinear *linear, RekryArrayFn map, void *user,
                                         double *x)
{
    Context *context = linear_context(linear);
    TRY(adapter_admit(context));
    return rekry_linear_stabilise(linear, map ? adapter_call : NULL, &(ArrayFunction){map, user},
                                  VIEW(context, x));
}

int rekry_array_linear_deflated_preconditioner(const double *r, double *z, void *linear)
{
    Context *context = linear_context(linear);
    TRY(adapter_admit_pair(context, r, z));
    return rekry_linear_deflated_preconditioner(VIEW(context, r), VIEW(context, z), linear);
}
