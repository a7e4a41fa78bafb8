/* The engine's sparse matrix, as <rekry/jacobian.h> offers it. */
#ifndef LINEAR_ENGINE_EXPOSED_MATRIX_H
#define LINEAR_ENGINE_EXPOSED_MATRIX_H

#include "linear/engine/engine.h"

RekryStatus engine_set_matrix(Engine *engine, const int64_t *row_start, const int64_t *columns,
                              Assembler assembler);
RekryStatus engine_read_matrix(Engine *engine, int64_t capacity, int64_t *row_start,
                               int64_t *columns, double *values, int64_t *count);

/* Drops a matrix that goes back to another pattern than the given one, and what was learned under
 * it. */
void engine_match_pattern(Engine *engine);

#endif
