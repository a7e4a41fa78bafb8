/* RekryLinear: its sparse matrix. */
#include "linear/engine/exposed_matrix.h"
#include "linear/interface/rekry_linear.h"

RekryStatus rekry_linear_set_matrix(RekryLinear *linear, const int64_t *row_start,
                                    const int64_t *columns, RekryLinearAssembleFn assemble,
                                    void *user)
{
    LIBRARY_MODES;
    TRY(context_admit(linear_context(linear)));
    return engine_set_matrix(&linear->engine, row_start, columns,
                             (Assembler){.linear = assemble, .user = user});
}

RekryStatus rekry_linear_matrix(RekryLinear *linear, int64_t capacity, int64_t *row_start,
                                int64_t *columns, double *values, int64_t *count)
{
    LIBRARY_MODES;
    TRY(context_admit(linear_context(linear)));
    return engine_read_matrix(&linear->engine, capacity, row_start, columns, values, count);
}
