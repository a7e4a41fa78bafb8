/* The iterate: its steps, its verdict, and the best one so far. */
#include "linear/dfpi/dfpi.h"

#include <math.h>
#include <string.h>

enum { STALL_ITERATIONS = 600 };

void dfpi_reset(Dfpi *dfpi, Vec *x, Vec *r, double unit)
{
    Iterate *iterate = &dfpi->iterate;
    iterate->x = x;
    iterate->r = r;
    iterate->unit = unit;
    iterate->norm = iterate->peak = dfpi->earlier = 1;
    matrix_set_diagonal(dfpi->coordinates, 0);
    dfpi->next_stall_test = dfpi->system->iterations + STALL_ITERATIONS;
    dfpi->recorded = dfpi->stage = 0;
    dfpi->stuck = false;
    dfpi->best_norm = INFINITY;
}

void dfpi_precondition(const Dfpi *dfpi, Vec *z, const Vec *source)
{
    if (dfpi->precond.apply)
        operator_apply(dfpi->precond, z, source);
    if (!dfpi->precond.apply || dfpi->memory->relaxation != 1)
        vec_scale(z, dfpi->memory->relaxation, dfpi->precond.apply ? z : source);
}

RekryStatus dfpi_probe(Dfpi *dfpi, Operator matrix, const Vec *source, double *h)
{
    TroubleSpace *space = dfpi->space;
    int count = space->c.count;
    Vec *z = NULL, *image = NULL;
    TRY(trouble_extend(space, source->space, &z, &image));
    dfpi->iterate.offset[count] = 0;
    dfpi_precondition(dfpi, z, source);
    operator_apply(matrix, image, z);
    TRY(trouble_absorb(space, &dfpi->iterate, h));
    dfpi->exhausted = space->c.count == count;
    dfpi->stuck = space->c.count == space->active;
    dfpi->peak = max_int(dfpi->peak, space->c.count);
    return REKRY_OK;
}

void dfpi_flush(Dfpi *dfpi)
{
    memset(dfpi->iterate.offset, 0, (size_t)dfpi->space->c.count * sizeof(double));
}

void dfpi_restart_increment(Dfpi *dfpi)
{
    memset(dfpi->increment, 0, (size_t)dfpi->increments.rows * sizeof *dfpi->increment);
}

RekryStatus dfpi_judge(Dfpi *dfpi)
{
    double norm = trouble_norm(dfpi->space, &dfpi->iterate), earlier = dfpi->earlier;
    dfpi->least = fmin(dfpi->least, norm);
    RekryStatus status = system_step(dfpi->system, dfpi->shown * norm);
    if (status != REKRY_CONTINUE || dfpi->system->iterations < dfpi->next_stall_test)
        return status;
    dfpi->next_stall_test = dfpi->system->iterations + STALL_ITERATIONS;
    dfpi->earlier = fmin(dfpi->best_norm, dfpi->iterate.norm);
    if (dfpi->earlier > (1 - stall_gain) * earlier)
        return norm > dfpi->alarm * dfpi->least ? REKRY_DIVERGED : REKRY_STAGNATED;
    return REKRY_CONTINUE;
}

RekryStatus dfpi_save_best(Dfpi *dfpi)
{
    const Iterate *iterate = &dfpi->iterate;
    if (!(iterate->norm < dfpi->best_norm))
        return REKRY_OK;
    if (!dfpi->best_x)
        TRY(space_acquire(iterate->x->space, DOUBLE, &dfpi->best_x));
    if (!dfpi->best_r)
        TRY(space_acquire(iterate->x->space, DOUBLE, &dfpi->best_r));
    vec_copy(dfpi->best_x, iterate->x);
    vec_copy(dfpi->best_r, iterate->r);
    dfpi->best_norm = iterate->norm;
    return REKRY_OK;
}

bool dfpi_restore_best(Dfpi *dfpi)
{
    Iterate *iterate = &dfpi->iterate;
    if (!(dfpi->best_norm < iterate->norm))
        return false;
    vec_copy(iterate->x, dfpi->best_x);
    vec_copy(iterate->r, dfpi->best_r);
    iterate->norm = dfpi->best_norm;
    return true;
}
