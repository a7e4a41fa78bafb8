#include "nonlinear/gradient/refine.h"

#include <math.h>

/* One-sided differences can take a rough solve this far. The first two rounds find the answer, and
 * the others, as a rule, only measure its error. */
static const double finding = 1e-4, measuring = 1e-2;

enum { MAX_ROUNDS = 40, MAX_MISSES = 2 };

RekryStatus refine(Gradient *gradient, const Refinement *how, Vec *x, const Vec *b)
{
    SCRATCH(scratch, x->space);
    Vec *r = NULL, *correction = NULL;
    TRY(scratch_vector(&scratch, &r));
    TRY(scratch_vector(&scratch, &correction));
    gradient->error = INFINITY;
    TRY(how->invert(gradient, x, b, finding));
    for (int round = 1, misses = 0; round < MAX_ROUNDS && misses < MAX_MISSES; round++) {
        TRY(how->multiply(gradient, r, x, round));
        vec_sum(r, 1, b, -1, r);
        TRY(how->invert(gradient, correction, r, round == 1 ? finding : measuring));
        vec_add(x, 1, correction);
        double error = ERROR_MARGIN * how->norm(gradient, correction) / how->norm(gradient, x);
        if (!isfinite(error))
            return space_take_fault(x->space, REKRY_BREAKDOWN);
        misses += error > 0.7 * gradient->error;
        /* Once the corrections are noise, a small one is luck. */
        gradient->error = misses > 0 ? fmax(error, gradient->error) : error;
        if (gradient_is_accurate(gradient))
            break;
    }
    return REKRY_OK;
}
