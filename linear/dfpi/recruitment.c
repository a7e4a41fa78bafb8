/* Which of the latest steps join the trouble space: sections 5 and 6 of the framework paper. The
 * increments are known in the space's coordinates, so no choice here takes a matvec or a reduction.
 */
#include "linear/dfpi/dfpi.h"

#include <math.h>

const RekryOption dfpi_stability_option = {
    "dfpi.stability",
    REKRY_OPTION_REAL,
    "0.05",
    .min = 0,
    .max = 1,
    .help = "The temporary space is stable once at most this share of an increment is new to it."};

enum { RPM_PERIOD = 100, RPM_INCREMENTS = 8 };

/* What a Ritz pair (μ, y) of the iteration matrix G must meet: on |μ|, and on ‖Gy − μy‖. */
static const double slow_modulus = 0.5, ritz_residual = 0.1, rpm_residual = 0.01;

static const double metric_cut = 1e-8;

RekryStatus dfpi_admit(Dfpi *dfpi, int first, Matrix vectors)
{
    int room = min_int(max_int(dfpi->cap - first, 0), vectors.rows);
    Matrix q = matrix_columns(vectors, 0, min_int(vectors.columns, room));
    SCRATCH(scratch, NULL);
    TRY(scratch_reserve(&scratch, 1, q.columns));
    dense_qr(&scratch, q);
    if (array_norm(dfpi->iterate.offset + first, q.rows) > 0)
        TRY(dfpi_save_best(dfpi));
    if (first < dfpi->space->active)
        matrix_free(&dfpi->memory->inverse);
    dfpi->recorded = 0;
    return trouble_keep(dfpi->space, &dfpi->iterate, first, q);
}

RekryStatus dfpi_admit_all(Dfpi *dfpi)
{
    TroubleSpace *space = dfpi->space;
    space->active = min_int(space->c.count, dfpi->cap);
    dfpi->recorded = 0;
    return space->active < space->c.count ? dfpi_clear(dfpi) : REKRY_OK;
}

RekryStatus dfpi_clear(Dfpi *dfpi)
{
    return dfpi_admit(dfpi, dfpi->space->active,
                      matrix_view(dfpi->increments.data, trouble_temporaries(dfpi->space), 0));
}

Matrix dfpi_ritz_vectors(Scratch *scratch, Matrix hessenberg, double modulus, double residual)
{
    int size = hessenberg.columns, count = 0;
    Matrix chosen = scratch_matrix(scratch, size, size);
    Eigen eigen;
    if (!dense_eigen(scratch, matrix_part(hessenberg, 0, 0, size, size), &eigen))
        return matrix_columns(chosen, 0, 0);
    for (int j = 0, width = 1; j < size; j += width) {
        width = eigen.imaginary[j] != 0 ? 2 : 1;
        Matrix y = matrix_columns(eigen.vectors, j, width);
        double last = hypot(AT(y, size - 1, 0), width == 2 ? AT(y, size - 1, 1) : 0);
        if (hypot(eigen.real[j], eigen.imaginary[j]) >= modulus &&
            fabs(AT(hessenberg, size, size - 1)) * last <= residual) {
            matrix_copy(matrix_columns(chosen, count, width), y);
            count += width;
        }
    }
    return matrix_columns(chosen, 0, count);
}

/* F with FᵀF = ZᵀZ, which turns coordinates into ones that have the lengths of x. Takes 5. */
static Matrix metric_root(Scratch *scratch, const TroubleSpace *space)
{
    int count = space->c.count;
    Matrix cosines = scratch_matrix(scratch, count, count), unused, root;
    for (int j = 0; j < count; j++)
        for (int i = 0; i < count; i++)
            AT(cosines, i, j) = AT(space->metric, i, j) / sqrt(AT(space->metric, i, i)) /
                                sqrt(AT(space->metric, j, j));
    if (!dense_whiten(scratch, cosines, metric_cut, &unused, &root))
        return matrix_part(cosines, 0, 0, 0, count);
    for (int j = 0; j < count; j++)
        matrix_scale(matrix_columns(root, j, 1), sqrt(AT(space->metric, j, j)));
    return root;
}

enum { FACTOR_MATRICES = 7, RITZ_MATRICES = 8 };

/* The R of [d₀ … dⱼ] = T·R, after making room in the scratch for Rayleigh-Ritz as well. */
static RekryStatus factor_increments(Scratch *scratch, const Dfpi *dfpi, Matrix *r)
{
    int count = dfpi->space->c.count, order = max_int(count, dfpi->recorded);
    TRY(scratch_reserve(scratch, FACTOR_MATRICES + RITZ_MATRICES, order));
    Matrix increments = matrix_part(dfpi->increments, 0, 0, count, dfpi->recorded);
    Matrix tall = scratch_matrix(scratch, order, dfpi->recorded);
    if (dfpi->recruitment->lengths_in_x) {
        Matrix root = metric_root(scratch, dfpi->space);
        dense_multiply(matrix_part(tall, 0, 0, root.rows, tall.columns), 0, 1, "NN", root,
                       increments);
    } else {
        matrix_copy(tall, increments);
    }
    *r = dense_qr(scratch, tall);
    return REKRY_OK;
}

static bool is_full(const Dfpi *dfpi)
{
    return dfpi->recorded == dfpi->depth || dfpi->exhausted;
}

static bool is_stable(const Dfpi *dfpi, Matrix r)
{
    int j = r.columns - 1;
    double share = option_real(&dfpi->system->context->options, &dfpi_stability_option);
    return is_full(dfpi) || fabs(AT(r, j, j)) <= share * array_norm(&AT(r, 0, j), j + 1);
}

/* While Z is fixed, dᵢ₊₁ = G·dᵢ. So G's Hessenberg matrix is R without its first column, divided by
 * R without its last. Returns the good Ritz vectors, in the coordinates of T. */
static Matrix slow_modes(Scratch *scratch, const Dfpi *dfpi, Matrix r, double residual)
{
    int j = r.columns - 1;
    Matrix hessenberg = scratch_copy(scratch, matrix_columns(r, 1, j));
    Matrix leading = matrix_part(r, 0, 0, j, j);
    dense_right_divide(hessenberg, leading);
    Matrix y = dfpi_ritz_vectors(scratch, hessenberg, slow_modulus, residual);
    dense_left_divide(leading, y);
    const TroubleSpace *space = dfpi->space;
    Matrix modes = dense_product(
        scratch, "NN",
        matrix_part(dfpi->increments, space->active, 0, trouble_temporaries(space), j), y);
    return matrix_columns(modes, 0, matrix_is_finite(modes) ? modes.columns : 0);
}

static RekryStatus just_in_time(Dfpi *dfpi)
{
    SCRATCH(scratch, NULL);
    Matrix r;
    TRY(factor_increments(&scratch, dfpi, &r));
    if (!is_stable(dfpi, r))
        return REKRY_OK;
    Matrix modes = slow_modes(&scratch, dfpi, r, ritz_residual);
    if (modes.columns == 0 && !is_full(dfpi))
        return REKRY_OK;
    if (dfpi->recruitment->flushes || dfpi->space->active + modes.columns >= dfpi->cap)
        dfpi_flush(dfpi);
    return dfpi_admit(dfpi, dfpi->space->active, modes);
}

/* Admits every `stages`-th stable T whole, and drops the others. */
static RekryStatus admit_when_stable(Dfpi *dfpi, int stages)
{
    SCRATCH(scratch, NULL);
    Matrix r;
    TRY(factor_increments(&scratch, dfpi, &r));
    if (!is_stable(dfpi, r))
        return REKRY_OK;
    return ++dfpi->stage % stages == 0 ? dfpi_admit_all(dfpi) : dfpi_clear(dfpi);
}

static RekryStatus all_once_stable(Dfpi *dfpi)
{
    return admit_when_stable(dfpi, 1);
}

static RekryStatus two_stage(Dfpi *dfpi)
{
    return admit_when_stable(dfpi, 2);
}

/* RPM waits, and then takes only Ritz vectors that have converged well. */
static RekryStatus periodically(Dfpi *dfpi)
{
    int to_go = RPM_PERIOD - 1 - dfpi->stage++ % RPM_PERIOD;
    if (to_go >= min_int(RPM_INCREMENTS, dfpi->depth))
        return dfpi_clear(dfpi);
    if (to_go > 0)
        return REKRY_OK;
    SCRATCH(scratch, NULL);
    Matrix r;
    TRY(factor_increments(&scratch, dfpi, &r));
    return dfpi_admit(dfpi, dfpi->space->active, slow_modes(&scratch, dfpi, r, rpm_residual));
}

/* The newest recruits from before the first increment pass for the increments that led to it. */
static void open_window(Dfpi *dfpi)
{
    const TroubleSpace *space = dfpi->space;
    Matrix increments = dfpi->increments;
    int older = min_int(space->active - space->given, increments.columns - 1);
    dfpi->window_start = space->active - older;
    dfpi->recorded += older;
    matrix_copy(matrix_columns(increments, older, 1), matrix_columns(increments, 0, 1));
    matrix_set_diagonal(matrix_columns(increments, 0, older), 0);
    matrix_set_diagonal(matrix_part(increments, dfpi->window_start, 0, older, older), 1);
}

/* The window spans the latest increments themselves, not the tail of an orthogonalised basis. */
static RekryStatus moving_window(Dfpi *dfpi)
{
    TroubleSpace *space = dfpi->space;
    if (dfpi->recorded == 1)
        open_window(dfpi);
    int first = dfpi->window_start, count = space->c.count - first;
    int size = min_int(dfpi->increments.columns - 1, dfpi->cap - first);
    if (dfpi->recorded <= size) {
        space->active = space->c.count;
        return REKRY_OK;
    }
    size = min_int(size, count);
    SCRATCH(scratch, NULL);
    TRY(scratch_reserve(&scratch, 3, dfpi->recorded));
    Matrix latest = matrix_part(dfpi->increments, first, dfpi->recorded - size, count, size);
    Matrix q = scratch_copy(&scratch, latest);
    TRY(dfpi_admit(dfpi, first, q));
    Matrix rotated = dense_product(&scratch, "TN", q, latest);
    matrix_set_diagonal(dfpi->increments, 0);
    matrix_copy(matrix_part(dfpi->increments, first, 0, size, size), rotated);
    dfpi->recorded = size;
    return REKRY_OK;
}

/* In the order of the option's words. */
static const Recruitment recruitments[] = {
    {just_in_time, .flushes = true},
    {dfpi_clear, .idle = true},
    {.recruit = dfpi_admit_all},
    {moving_window, .windowed = true},
    {all_once_stable, .lengths_in_x = true},
    {two_stage, .lengths_in_x = true},
    {just_in_time, .lengths_in_x = true},
    {periodically, .rpm = true, .lengths_in_x = true},
    {periodically, .rpm = true, .lengths_in_x = true, .additive = true}};

const RekryOption dfpi_recruitment_option = {
    "dfpi.recruitment", REKRY_OPTION_WORD, "auto",
    .words = "auto|none|boostconv|window|aaos|tss|ritz|rpm|rpm-additive",
    .help = "How DFPI builds its trouble space. auto is ritz with a projection on the temporary "
            "space before that is cleared, and none is Richardson's iteration."};

const Recruitment *dfpi_recruitment(const Options *options)
{
    return &recruitments[option_word(options, &dfpi_recruitment_option)];
}
