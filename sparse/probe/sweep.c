#include "sparse/probe/sweep.h"

#include "sparse/probe/difference.h"
#include "sparse/probe/fit.h"

#include <limits.h>
#include <string.h>

/* The first colour that none of the column's rows has, each of which holds a set of bits. */
static int free_colour(const Columns *columns, int j, const uint64_t *used, size_t words)
{
    for (size_t word = 0; word < words; word++) {
        uint64_t taken = 0;
        for (size_t k = columns->start[j]; k < columns->start[j + 1]; k++)
            taken |= used[(size_t)columns->row[k] * words + word];
        if (~taken)
            return (int)word * 64 + __builtin_ctzll(~taken);
    }
    return INT_MAX;
}

static RekryStatus colour_columns(Prober *prober)
{
    Probed *draft = &prober->draft;
    size_t words = (size_t)draft->longest / 64 + 1;
    uint64_t *used;
    Columns columns;
    TAKE(prober, used, words * (size_t)prober->rows);
    TAKE(prober, draft->colour, prober->rows);
    TRY(columns_build(prober, &columns));
    for (int j = 0; j < prober->rows; j++) {
        int colour = free_colour(&columns, j, used, words);
        bool found = colour < min_int(draft->longest, SHRT_MAX);
        draft->colour[j] = (short)(found ? colour : NO_COLOUR);
        for (size_t k = columns.start[j]; found && k < columns.start[j + 1]; k++)
            used[(size_t)columns.row[k] * words + (size_t)colour / 64] |= (uint64_t)1
                                                                          << colour % 64;
    }
    columns_drop(prober, &columns);
    prober_drop(prober, used);
    return REKRY_OK;
}

static bool all_coloured(const Prober *prober)
{
    const short *colour = prober->draft.colour;
    for (int j = 0; colour && j < prober->rows; j++)
        if (colour[j] == NO_COLOUR)
            return false;
    return colour;
}

/* One thread's workspace. The last equation of a row is the check's. */
typedef struct {
    const Prober *prober;
    const Design *design;
    const double *responses;
    double *response, *owned; /* by probe; the check's weight of the column that has this colour */
    double *weights, *system, *right, *found, *work;
} Reader;

static size_t reader_work(int probes)
{
    return 4 * (size_t)(probes + 1) + 3 * fit_work(probes);
}

static Reader reader_in(double *memory, const Prober *prober, const Evidence *evidence)
{
    size_t line = (size_t)evidence->probes + 1, square = fit_work(evidence->probes);
    return (Reader){prober,
                    &evidence->designs[0],
                    evidence->responses[0],
                    .response = memory,
                    .owned = memory + line,
                    .right = memory + 2 * line,
                    .found = memory + 3 * line,
                    .weights = memory + 4 * line,
                    .system = memory + 4 * line + square,
                    .work = memory + 4 * line + 2 * square};
}

static int colour_of(const Reader *reader, int column)
{
    return reader->design->colour ? reader->design->colour[column] : NO_COLOUR;
}

/* Takes the coloured entries out of a line of equations: their probes go, and the check loses
 * their part. Returns the number of equations left. */
static int eliminate(const Reader *reader, const double *by_probe, double check, double *out)
{
    int count = 0;
    for (int probe = 0; probe < reader->design->probes; probe++) {
        out[count] = by_probe[probe];
        check -= reader->owned[probe] * by_probe[probe];
        count += reader->owned[probe] == 0;
    }
    out[count] = check;
    return count + 1;
}

/* Finds a row's values and its misfit. Returns the growth of errors. */
static double read_row(const Reader *reader, int i, double *value, double *misfit)
{
    const Prober *prober = reader->prober;
    const Sparse *matrix = &prober->draft.matrix;
    const int *column = matrix->column + matrix->start[i];
    int length = (int)(matrix->start[i + 1] - matrix->start[i]), probes = reader->design->probes;
    for (int probe = 0; probe < probes; probe++) {
        reader->response[probe] = reader->responses[(size_t)probe * (size_t)prober->rows + i];
        reader->owned[probe] = 0;
    }
    for (int k = 0; k < length; k++)
        if (colour_of(reader, column[k]) != NO_COLOUR)
            reader->owned[colour_of(reader, column[k])] =
                design_random(prober->check.seed, 0, column[k]);
    int equations = eliminate(reader, reader->response, prober->checked[i], reader->right);

    int spread = 0;
    for (int k = 0; k < length; k++) {
        if (colour_of(reader, column[k]) != NO_COLOUR)
            continue;
        double *weights = reader->weights + spread * probes;
        for (int probe = 0; probe < probes; probe++)
            weights[probe] = design_spread(reader->design, probe, column[k]);
        eliminate(reader, weights, design_random(prober->check.seed, 0, column[k]),
                  reader->system + spread++ * equations);
    }
    double growth = spread == 0 ? 1
                                : row_fit(matrix_view(reader->system, equations, spread),
                                          reader->right, reader->found, reader->work);
    for (int s = 0; s < spread; s++)
        for (int probe = 0; probe < probes; probe++)
            reader->response[probe] -= reader->found[s] * reader->weights[s * probes + probe];
    for (int k = 0, s = 0; k < length; k++) {
        int colour = colour_of(reader, column[k]);
        value[k] = colour == NO_COLOUR ? reader->found[s++] : reader->response[colour];
    }
    *misfit = 0;
    for (int e = 0; e < equations - !prober->has_check; e++)
        *misfit = larger(*misfit, fabs(reader->right[e]));
    return growth;
}

static double largest_of(const double *values, size_t count)
{
    double largest = 0;
    for (size_t k = 0; k < count; k++)
        largest = larger(largest, fabs(values[k]));
    return largest;
}

static void read_rows(Prober *prober, Reader reader, int part, bool prune, double *misfit)
{
    Probed *draft = &prober->draft;
    int to = prober_part(prober, part + 1);
    for (int i = prober_part(prober, part); i < to; i++) {
        double *value = draft->matrix.value + draft->matrix.start[i];
        size_t length = draft->matrix.start[i + 1] - draft->matrix.start[i];
        misfit[i] = 0;
        if (prober_is_dense(prober, i))
            continue;
        double before = prober->scale[i], growth = read_row(&reader, i, value, &misfit[i]);
        prober->scale[i] = largest_of(value, length);
        if (!prober->calibrated) /* the noise is taken to keep its share of the row */
            draft->noise[i] *= before > 0 ? prober->scale[i] / before : 0;
        double tolerance = prober_tolerance(prober, i);
        double threshold =
            fmin(growth * AUDIBLE * tolerance, larger(tolerance, 0.01 * prober->scale[i]));
        for (size_t k = 0; prune && k < length; k++) {
            /* Dropping what an ill-posed fit could not tell from 0 may leave the row open. */
            misfit[i] = larger(misfit[i], fabs(value[k]) <= threshold ? fabs(value[k]) : 0);
            value[k] = fabs(value[k]) <= threshold ? 0 : value[k];
        }
    }
}

RekryStatus sweep(Prober *prober, Evidence *evidence, bool prune, double *misfit)
{
    Probed *draft = &prober->draft;
    evidence_clear(prober, evidence);
    if (!draft->colour && prober->ranks == 1)
        TRY(colour_columns(prober));
    Design design = prober_design(prober, COLOURS, sweep_probes(draft));
    design.colour = draft->colour;
    bool check = !prober->has_check &&
                 !(prober->site->unchecked && draft->incomplete == 0 && all_coloured(prober));
    if (prober->calls + design.probes + check > prober->site->max_calls)
        return REKRY_MAX_ITERATIONS;

    size_t work = reader_work(design.probes) + 16;
    double *workspace;
    TAKE(prober, workspace, work * (size_t)prober->threads);
    if (draft->matrix.value == prober->kept->matrix.value)
        TAKE(prober, draft->matrix.value, draft->matrix.start[prober->rows]);
    TRY(evidence_add(prober, evidence, design));
    if (check)
        TRY(difference_take(prober, &prober->check, 0, 1, prober->checked));
    prober->has_check |= check;
    IN_THREADS(t, prober->threads,
               read_rows(prober, reader_in(workspace + work * (size_t)t, prober, evidence), t,
                         prune, misfit));
    prober_drop(prober, workspace);
    return REKRY_OK;
}
