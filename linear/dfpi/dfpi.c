/* The loop of equations (4) and (6), and the linear method that is made of it. */
#include "linear/dfpi/dfpi.h"

#include "linear/method.h"

#include <float.h>
#include <math.h>

/* A residual that has grown so much has lost all that was gained to rounding. */
static const double fatal_growth = 1 / DBL_EPSILON;

/* Runs on P⁻¹A in a row that may fail to lower the residual of A. */
enum { PATIENCE = 3 };

/* Richardson's step: z = ω·P⁻¹r, x += z, r −= Az. */
static RekryStatus relax(Dfpi *dfpi)
{
    TroubleSpace *space = dfpi->space;
    trouble_residual(space, &dfpi->iterate, dfpi->residual);
    if (dfpi->recruitment->additive)
        TRY(dfpi_make_additive(dfpi, dfpi->residual));
    LOCAL_ARRAY(double, h, space->c.count + 1);
    TRY(dfpi_probe(dfpi, dfpi->step, dfpi->residual, h));
    for (int j = 0; j < space->c.count; j++) {
        dfpi->iterate.offset[j] -= h[j];
        dfpi->increment[j] += h[j];
    }
    return REKRY_OK;
}

/* One iteration, from one projected iterate to the next. */
static RekryStatus step(Dfpi *dfpi)
{
    bool after = dfpi->after || dfpi->recruitment->flushes;
    if (after)
        dfpi_restart_increment(dfpi);
    TRY(relax(dfpi));
    if (after)
        TRY(dfpi_project(dfpi));
    matrix_copy(matrix_columns(dfpi->increments, dfpi->recorded++, 1),
                matrix_view(dfpi->increment, dfpi->increments.rows, 1));
    dfpi_restart_increment(dfpi);
    TRY(dfpi->recruitment->recruit(dfpi));
    TRY(dfpi_project(dfpi));
    return dfpi_judge(dfpi);
}

static RekryStatus loop(Dfpi *dfpi)
{
    const Recruitment *recruitment = dfpi->recruitment;
    const TroubleSpace *space = dfpi->space;
    bool rescues =
        !recruitment->idle && option_flag(&dfpi->system->context->options, &dfpi_rescue_option);
    if (!dfpi->after)
        TRY(dfpi_project(dfpi));
    dfpi->least = trouble_norm(space, &dfpi->iterate);
    RekryStatus status = system_test(dfpi->system, dfpi->shown * dfpi->least);
    if (status == REKRY_CONTINUE && dfpi->memory->relaxation == 0)
        status = dfpi_calibrate(dfpi);
    for (double last_norm = dfpi->least; status == REKRY_CONTINUE;) {
        double norm = trouble_norm(space, &dfpi->iterate), growth = norm / dfpi->least;
        bool stuck = dfpi->stuck && norm > (1 - stall_gain) * last_norm;
        last_norm = norm;
        if (space->active >= dfpi->cap && !recruitment->idle && !recruitment->windowed)
            status = dfpi_cycle_at_cap(dfpi);
        else if (rescues && (growth > dfpi->alarm || stuck))
            status = dfpi_rescue(dfpi);
        else if (growth > fatal_growth || stuck)
            status = stuck ? REKRY_BREAKDOWN : REKRY_DIVERGED;
        else
            status = step(dfpi);
    }
    return status;
}

RekryStatus dfpi_iterate(Dfpi *dfpi, Vec *x, Vec *r)
{
    System *system = dfpi->system;
    double unit = dfpi->memory->left ? vec_norm(r) : system->norm;
    if (!(isfinite(unit) && unit > 0))
        return unit == 0 ? REKRY_BREAKDOWN : system_failure(system);

    dfpi->shown = system->norm;
    vec_scale(r, 1 / unit, r);
    RekryStatus status = dfpi_start(dfpi, x, r, unit);
    if (status == REKRY_OK)
        status = loop(dfpi);
    dfpi_restore_best(dfpi);
    system->norm = dfpi->shown * dfpi->iterate.norm;
    system->context->stats.now[STAT_DFPI_ACTIVE] = dfpi->space->active;
    system->context->stats.now[STAT_DFPI_PEAK] = max_int(dfpi->peak, dfpi->space->c.count);
    trouble_truncate(dfpi->space, dfpi->space->active);
    dfpi->memory->iterations =
        max_int(system->iterations, system->unchanged ? dfpi->memory->iterations : 0);
    return status;
}

/* P⁻¹r can be tiny while r is not, so each run on P⁻¹A is followed by a matvec. */
static RekryStatus iterate_on_the_left(Dfpi *dfpi, Vec *x, Vec *r)
{
    System *system = dfpi->system;
    SCRATCH(scratch, x->space);
    Vec *move = NULL, *rest = NULL;
    TRY(scratch_vector(&scratch, &move));
    TRY(scratch_vector(&scratch, &rest));
    vec_fill(move, 0);
    vec_copy(dfpi->residual, r);
    double best = system->norm;
    RekryStatus status = REKRY_CONTINUE;
    for (int misses = 0; status == REKRY_CONTINUE && misses < PATIENCE; misses++) {
        system_precondition(system, rest, dfpi->residual, NULL);
        status = dfpi_iterate(dfpi, move, rest);
        system->unchanged = true;
        if (status < 0)
            break;
        operator_apply(system->matrix, dfpi->residual, move);
        vec_sum(dfpi->residual, 1, r, -1, dfpi->residual);
        double norm = vec_norm(dfpi->residual);
        if (norm < best) {
            vec_add(x, 1, move);
            vec_fill(move, 0);
            vec_copy(r, dfpi->residual);
            misses = norm < best / 2 ? -1 : misses;
            best = norm;
        }
        RekryStatus verdict = system_test(system, norm);
        status = status == REKRY_OK || verdict < 0 ? verdict : status;
    }
    system->norm = best;
    return status == REKRY_CONTINUE ? REKRY_STAGNATED : status;
}

static RekryStatus solve(void *carried, System *system, Vec *x, Vec *r)
{
    DFPI(dfpi);
    TRY(dfpi_open(&dfpi, carried, system));
    return dfpi.memory->left ? iterate_on_the_left(&dfpi, x, r) : dfpi_iterate(&dfpi, x, r);
}

static int dimension(const void *carried)
{
    return ((const DfpiMemory *)carried)->space.z.count;
}

const LinearMethod dfpi_method = {.name = "dfpi",
                                  .options = dfpi_options,
                                  .solve = solve,
                                  .carried_size = sizeof(DfpiMemory),
                                  .dimension = dimension,
                                  .archive = dfpi_memory_archive,
                                  .destroy = dfpi_memory_free};
