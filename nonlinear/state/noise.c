/* Noise in F, after Moré and Wild, "Estimating computational noise": along a short line F is a
 * parabola but for its noise, so what a fitted parabola leaves is a sample of it. The iterate
 * itself is left out, because an iteration may have run into a jump there. */
#include "nonlinear/state/scales.h"

#include <math.h>

enum { POINTS = 6, DEGREE = 2, SAMPLES = POINTS - DEGREE - 1 };

/* Uneven, so that the points cannot keep step with the grid of a short floating-point type. */
static const double places[POINTS] = {1, 1.618, 2.414, 3.142, 3.873, 4.583};

/* The line is as long as changes F by this many times its norm, which flips every noisy digit, but
 * stays within these shares of the unknowns' sizes. */
static const double wanted_change = 100, first_step = 1e-6, shortest_step = 1e-13,
                    longest_step = 1e-5;

/* The range of newton.noise. More is no noise, but a function that is not smooth on this scale. */
static const double most_noise = 1e-2;

/* Noise must pass what the differences allow for by this factor to be worth a change. */
static const double notable = 1e3;

static const double smoothness = 4, explosion = 10, strayed = 30;

static const double mere_rounding = 1e-14;

/* Leaves F(u + step·v) − F(u) in the trial point. */
static RekryStatus change_along(Solve *solve, const Vec *v, double step)
{
    vec_sum(solve->trial.u, 1, solve->point.u, step, v);
    RekryStatus status = solve_try(solve);
    context_count(solve->context, STAT_CHECKS);
    solve->trial.norm = INFINITY;
    vec_add(solve->trial.f, -1, solve->point.f);
    return status;
}

/* Orthonormal weights on the points, in columns DEGREE + 1 on, that take any parabola to zero. */
static Matrix find_weights(Scratch *scratch)
{
    Matrix powers = scratch_matrix(scratch, POINTS, POINTS);
    for (int i = 0; i < POINTS; i++)
        for (int j = 0; j < POINTS; j++)
            AT(powers, i, j) = pow(places[i], j);
    dense_qr(scratch, powers);
    return matrix_columns(powers, DEGREE + 1, SAMPLES);
}

static RekryStatus sample(Solve *solve, Vec *v, Vec *noise, double *relative)
{
    double length = problem_length(solve->problem, solve->point.u);
    double shrinkage = fmax(problem_length(solve->problem, solve->guess) / length, 1);
    TRY(change_along(solve, v, first_step));
    double step = first_step * wanted_change * solve->point.norm / vec_norm(solve->trial.f);
    step = fmax(fmin(step, longest_step * fmin(shrinkage, 1e6)), shortest_step);

    SCRATCH(scratch, v->space);
    Vec *samples[SAMPLES];
    TRY(scratch_reserve(&scratch, 2, POINTS));
    Matrix weights = find_weights(&scratch);
    for (int j = 0; j < SAMPLES; j++) {
        TRY(scratch_vector(&scratch, &samples[j]));
        vec_fill(samples[j], 0);
    }
    double first_change = 0;
    for (int i = 0; i < POINTS; i++) {
        TRY(change_along(solve, v, step * places[i]));
        first_change = i == 0 ? vec_norm(solve->trial.f) : first_change;
        for (int j = 0; j < SAMPLES; j++)
            vec_add(samples[j], AT(weights, i, j), solve->trial.f);
    }
    /* What a smooth F leaves falls fast with the degree, or else explodes along the line. Noise
     * does neither. */
    double higher = vec_norm(samples[1]) + vec_norm(samples[2]);
    if (vec_norm(samples[0]) > smoothness * higher ||
        higher > explosion * fmax(first_change, solve->point.norm))
        return REKRY_OK;
    for (int j = 0; j < SAMPLES; j++) {
        vec_abs(v, samples[j]);
        vec_pointwise(noise, noise, POINTWISE_MAX, v);
    }
    *relative = vec_norm(noise) / vec_norm(solve->trial.f) * step * places[POINTS - 1];
    return REKRY_OK;
}

RekryStatus noise_measure(Solve *solve, Vec *noise, double *relative)
{
    SCRATCH(scratch, noise->space);
    Vec *v = NULL;
    TRY(scratch_vector(&scratch, &v));
    TRY(scales_of_unknowns(solve, noise));
    scales_random_direction(solve, v, noise, solve->trial.u);
    vec_fill(noise, 0);
    *relative = 0;
    RekryStatus status = vec_norm(v) > 0 ? sample(solve, v, noise, relative) : REKRY_OK;
    if (status != REKRY_OK || !(*relative <= most_noise)) {
        vec_fill(noise, 0);
        *relative = 0;
    }
    return is_bad_point(status) ? REKRY_OK : status;
}

RekryStatus noise_review(Solve *solve, bool *changed)
{
    SCRATCH(scratch, &solve->context->space);
    Vec *noise = NULL;
    double relative = 0;
    TRY(scratch_vector(&scratch, &noise));
    TRY(noise_measure(solve, noise, &relative));
    *changed = relative > notable * solve_noise(solve) &&
               !option_given(&solve->context->options, &noise_option);
    if (*changed) {
        solve->experience->habits.noise = relative;
        context_decide(solve->context, "measured noise in F, and lengthened the difference step");
    }
    double level = vec_norm(noise);
    problem_unweigh(solve->problem, solve->trial.f, noise);
    double true_level = vec_weighted_norm(solve->trial.f, solve->problem->f_scale);
    vec_scale(noise, NOISE_MARGIN, noise);
    /* Noise far above the best residual, or at an iterate that has strayed, is not what stops it.
     */
    if (fmax(solve->point.true_norm, true_level / explosion) > strayed * solve->best_norm ||
        !rounding_explains(solve, noise))
        return REKRY_CONTINUE;
    solve->at_rounding = true;
    solve->noise_level = true_level;
    return relative <= mere_rounding ? rounding_conclude(solve, NOISE_MARGIN * level)
                                     : REKRY_STAGNATED;
}
