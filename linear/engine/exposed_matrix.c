#include "linear/engine/exposed_matrix.h"

#include "sparse/halo.h"

#include <inttypes.h>

void engine_match_pattern(Engine *engine)
{
    if (engine->matrix.origin == engine->given.digest)
        return;
    if (approximation_in_use(&engine->matrix))
        carried_free(&engine->carried);
    approximation_free(&engine->matrix, engine->context);
    engine->matrix.origin = engine->given.digest;
}

RekryStatus engine_set_matrix(Engine *engine, const int64_t *row_start, const int64_t *columns,
                              Assembler assembler)
{
    TRY(given_set(&engine->given, engine->context, row_start, columns, assembler));
    engine_match_pattern(engine);
    return REKRY_OK;
}

static RekryStatus check_room(Engine *engine, int64_t capacity, int arrays, int64_t *count)
{
    Message *message = &engine->context->message;
    REQUIRE(count, message, REKRY_BAD_ARGUMENT, "count is NULL");
    *count = 0;
    REQUIRE(engine->matrix.state >= MATRIX_SHELVED, message, REKRY_UNSUPPORTED,
            "the solver holds no sparse matrix; give a pattern or set jacobian.probe to always, "
            "and solve first");
    *count = (int64_t)sparse_entries(&engine->matrix.probed.matrix);
    REQUIRE(arrays == 0 || arrays == 3, message, REKRY_BAD_ARGUMENT,
            "give all of row_start, columns and values, or none");
    REQUIRE(arrays == 0 || capacity >= *count, message, REKRY_BAD_ARGUMENT,
            "the matrix has %" PRId64 " entries, and there is room for %" PRId64, *count, capacity);
    return REKRY_OK;
}

RekryStatus engine_read_matrix(Engine *engine, int64_t capacity, int64_t *row_start,
                               int64_t *columns, double *values, int64_t *count)
{
    Context *context = engine->context;
    int arrays = !!row_start + !!columns + !!values;
    TRY(space_concur(&context->space, check_room(engine, capacity, arrays, count),
                     &(double){arrays}, 1, &context->message));
    if (!row_start || !columns || !values)
        return REKRY_OK;
    const Probed *probed = &engine->matrix.probed;
    const Sparse *matrix = &probed->matrix;
    for (int i = 0; i <= matrix->rows; i++)
        row_start[i] = (int64_t)matrix->start[i];
    for (size_t k = 0; k < sparse_entries(matrix); k++)
        columns[k] = matrix->column[k];
    RekryStatus status = halo_scale_columns(&context->space, matrix, probed->size, true, values);
    REQUIRE(status == REKRY_OK, &context->message, status, "out of memory");
    return REKRY_OK;
}
