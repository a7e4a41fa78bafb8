#include "nonlinear/gradient/refine.h"

#include "nonlinear/state/scales.h"

#include <math.h>

/* One-sided differences can take a rough solve this far. The first two rounds find the answer, and
 * the others, as a rule, only measure its error. */
static const double finding = 1e-4, measuring = 1e-2;

/* Near a singular J the error lies along one direction, so one sample of it can be small by luck.
 * It takes one that is this far inside the tolerance, or several in a row. */
static const double beyond_luck = 0.03;
enum { IN_A_ROW = 4 };

enum { MAX_ROUNDS = 40, MAX_MISSES = 5 };

/* Into the norm that the rough solves reduce, or out of it. */
static void weigh(const Gradient *gradient, const Refinement *how, Vec *r, bool into)
{
    const Problem *problem = gradient->solve->problem;
    const Vec *weight = how->transposed ? problem->u_weight : problem->f_weight;
    if (weight)
        vec_pointwise(r, r, into == how->transposed ? POINTWISE_QUOTIENT : POINTWISE_PRODUCT,
                      weight);
}

/* What a rough solve leaves of a residual may hide an error that is larger by ‖J⁻¹‖. Random signs
 * have a part of about 1 along any direction, so their solution has about that norm. The solve goes
 * far below that part, which may be small by chance. */
static RekryStatus measure_gain(Gradient *gradient, const Refinement *how, Vec *x, Vec *b,
                                double *gain)
{
    if (*gain > 0 || gradient->solve->engine->null_space.count > 0)
        return REKRY_OK;
    vec_fill(x, 1);
    scales_random_direction(gradient->solve, b, x, gradient->solve->trial.u);
    weigh(gradient, how, b, false);
    TRY(how->invert(gradient, x, b, 1e-3 / sqrt(x->space->length)));
    *gain = how->norm(gradient, x);
    return REKRY_OK;
}

RekryStatus refine(Gradient *gradient, const Refinement *how, Vec *x, const Vec *b, Vec *r)
{
    SCRATCH(scratch, x->space);
    Vec *correction = NULL;
    TRY(scratch_vector(&scratch, &correction));
    double rtol = option_real(&gradient->solve->context->options, &gradient_rtol_option);
    double samples[IN_A_ROW] = {INFINITY, INFINITY, INFINITY, INFINITY}, least = INFINITY;
    gradient->error = INFINITY;
    double *gain = &gradient->kept->last.gain[how->transposed];
    TRY(how->invert(gradient, x, b, finding));
    TRY(measure_gain(gradient, how, correction, r, gain));
    for (int round = 1, misses = 0; round < MAX_ROUNDS && misses < MAX_MISSES; round++) {
        TRY(how->multiply(gradient, r, x, round));
        vec_sum(r, 1, b, -1, r);
        vec_copy(correction, r);
        weigh(gradient, how, correction, true);
        double bound = *gain * vec_norm(correction) / how->norm(gradient, x);
        double reduction =
            round == 1 ? finding : fmax(fmin(beyond_luck * rtol / 2 / bound, measuring), finding);
        TRY(how->invert(gradient, correction, r, reduction));
        vec_add(x, 1, correction);
        double error = ERROR_MARGIN * how->norm(gradient, correction) / how->norm(gradient, x) +
                       reduction * bound;
        if (!isfinite(error))
            return space_take_fault(x->space, REKRY_BREAKDOWN);
        samples[round % IN_A_ROW] = gradient->error = error;
        for (int i = 0; i < IN_A_ROW && (misses > 0 || error > beyond_luck * rtol); i++)
            gradient->error = fmax(gradient->error, samples[i]);
        if (gradient_is_accurate(gradient))
            break;
        misses += error > 0.7 * least;
        least = fmin(least, error);
    }
    return REKRY_OK;
}
