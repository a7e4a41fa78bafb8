/* From DFPI's options and the memory that is left to the parts and sizes of one solve. */
#include "linear/dfpi/dfpi.h"

#include <float.h>
#include <math.h>

static const RekryOption order_option = {
    "dfpi.order", REKRY_OPTION_WORD, "before", .words = "before|after",
    .help = "Whether the projection comes before or after Richardson's step."};
static const RekryOption relaxation_option = {
    "dfpi.relaxation",
    REKRY_OPTION_REAL,
    "auto",
    .words = "auto",
    .min = DBL_MIN,
    .max = DBL_MAX,
    .help = "ω in the step x += ω·P⁻¹r. auto is 1 with a preconditioner, and otherwise the "
            "reciprocal of A's largest Ritz value."};
static const RekryOption capacity_option = {
    "dfpi.capacity",
    REKRY_OPTION_INTEGER,
    "auto",
    .words = "auto",
    .min = 0,
    .max = 900,
    .help = "The most recruits, each of which takes two vectors. auto is what `memory` leaves, or "
            "200 for a recruitment other than auto."};
static const RekryOption window_option = {
    "dfpi.window", REKRY_OPTION_INTEGER, "20",
    .min = 1,      .max = 900,           .help = "The increments that the moving window spans."};
const RekryOption dfpi_rescue_option = {
    "dfpi.rescue", REKRY_OPTION_BOOLEAN, "true",
    .help = "When the residual has grown by 1e4, go back to the best iterate and find the growing "
            "modes by Arnoldi's process."};

const RekryOption *const dfpi_options[] = {&dfpi_recruitment_option,
                                           &dfpi_projection_option,
                                           &order_option,
                                           &relaxation_option,
                                           &capacity_option,
                                           &window_option,
                                           &dfpi_stability_option,
                                           &dfpi_keep_option,
                                           &dfpi_rescue_option,
                                           NULL};

enum { USUAL_CAPACITY = 200, USUAL_DEPTH = 31, LEAST_DEPTH = 2 };

static const double alarming_growth = 1e4;

/* The residual and the best iterate, and what the loop on P⁻¹A adds. */
enum { WORK_VECTORS = 3, LEFT_WORK_VECTORS = 3 };

/* Shares the pairs that fit between the user's vectors, T and the recruits, in that order. */
static int choose_sizes(Dfpi *dfpi, bool left)
{
    const System *system = dfpi->system;
    const Options *options = &system->context->options;
    bool chosen = !option_is(options, &capacity_option, "auto"), capped = space_is_capped(options);
    int recruits = chosen ? option_int(options, &capacity_option) : USUAL_CAPACITY;
    int seeds = system->trouble.count;
    dfpi->depth = USUAL_DEPTH;
    if (capped || (!chosen && option_is(options, &dfpi_recruitment_option, "auto"))) {
        int room = space_room(&system->context->space, DOUBLE) - system->reserved - WORK_VECTORS -
                   (left ? LEFT_WORK_VECTORS : 0);
        int pairs = max_int(room / 2 + dfpi->space->c.count, LEAST_DEPTH);
        if (capped) {
            seeds = min_int(seeds, pairs - min_int(dfpi->depth, max_int(pairs / 4, LEAST_DEPTH)));
            pairs -= seeds;
        } else if (seeds > 0) { /* the user's vectors and their copies are beyond the default */
            pairs = max_int(room + seeds + system->test.count, 0) / 2 + dfpi->space->c.count -
                    dfpi->space->given;
        }
        dfpi->depth = min_int(dfpi->depth, max_int(2 * pairs / 3, LEAST_DEPTH));
        recruits = min_int(recruits, max_int(pairs - dfpi->depth, 0));
    }
    dfpi->cap = seeds + (dfpi->recruitment->idle ? 0 : recruits);
    return seeds;
}

static void multiply_and_precondition(void *data, Vec *y, const Vec *x)
{
    Dfpi *dfpi = data;
    operator_apply(dfpi->system->matrix, dfpi->product, x);
    system_precondition(dfpi->system, y, dfpi->product, NULL);
}

static RekryStatus allocate(Dfpi *dfpi)
{
    const System *system = dfpi->system;
    int capacity = max_int(dfpi->cap + dfpi->depth, dfpi->space->c.count);
    int window = min_int(option_int(&system->context->options, &window_option), dfpi->cap);
    TRY(matrix_resize(&dfpi->increments, capacity,
                      dfpi->recruitment->windowed ? window + 1 : dfpi->depth));
    double **arrays[] = {&dfpi->iterate.offset, &dfpi->iterate.progress, &dfpi->iterate.tested,
                         &dfpi->coefficients, &dfpi->increment};
    int count = sizeof arrays / sizeof arrays[0];
    TRY(matrix_resize(&dfpi->coordinates, system->test.count + capacity, count));
    for (int i = 0; i < count; i++)
        *arrays[i] = &AT(dfpi->coordinates, 0, i);
    if (dfpi->memory->left)
        TRY(space_acquire(&system->context->space, DOUBLE, &dfpi->product));
    return space_acquire(&system->context->space, DOUBLE, &dfpi->residual);
}

RekryStatus dfpi_open(Dfpi *dfpi, DfpiMemory *memory, System *system)
{
    const Options *options = &system->context->options;
    const Recruitment *recruitment = dfpi_recruitment(options);
    *dfpi = (Dfpi){system,
                   memory,
                   &memory->space,
                   dfpi_projection(system, recruitment),
                   recruitment,
                   .after = option_is(options, &order_option, "after") && !recruitment->additive,
                   .alarm = alarming_growth};
    bool preconditioned = system_is_preconditioned(system);
    bool left = preconditioned && dfpi->projection->preconditioned;
    if (left != memory->left)
        dfpi_memory_free(memory);
    memory->left = left;
    dfpi->matrix = left ? (Operator){multiply_and_precondition, dfpi} : system->matrix;
    dfpi->step = dfpi->matrix;
    dfpi->precond = preconditioned && !left ? system_preconditioner(system) : (Operator){0};
    dfpi->relaxation = !option_is(options, &relaxation_option, "auto")
                           ? option_real(options, &relaxation_option)
                           : preconditioned;
    dfpi->seeds = span_part(system->trouble, 0, choose_sizes(dfpi, left));
    return allocate(dfpi);
}

void dfpi_close(Dfpi *dfpi)
{
    matrix_free(&dfpi->coordinates);
    matrix_free(&dfpi->increments);
    space_release(&dfpi->residual);
    space_release(&dfpi->product);
    space_release(&dfpi->best_x);
    space_release(&dfpi->best_r);
}
