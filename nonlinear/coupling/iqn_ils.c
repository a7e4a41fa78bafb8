/* Least squares over the secant pairs of this and earlier solves. Degroote, Bathe and Vierendeels,
 * "Performance of a new partitioned procedure versus a monolithic procedure in fluid-structure
 * interaction". */
#include "nonlinear/coupling/coupling.h"

#include "core/stack.h"
#include "nonlinear/coupling/inner_noise.h"

const RekryOption reuse_option = {
    "acceleration.reuse",
    REKRY_OPTION_INTEGER,
    "auto",
    .words = "auto",
    .min = 0,
    .max = 1000,
    .help =
        "The most secant pairs that iqn-ils keeps from earlier solves. auto is half the depth."};

enum { USUAL_DEPTH = 60 };
static const double usual_filter = 1e-3;

static int depth_of(const Solve *solve)
{
    const Space *space = &solve->context->space;
    const Secants *secants = &solve->experience->secants;
    int room = space_room(space, DOUBLE) + secants_count(secants) + secants->basis.count;
    return acceleration_depth(&solve->context->options, USUAL_DEPTH, 2, room - solve->reserved - 4);
}

static RekryStatus begin(Solve *solve, Coupling *coupling)
{
    const Options *options = &solve->context->options;
    Experience *experience = solve->experience;
    multivector_free(&experience->coupling.jacobian);
    int depth = depth_of(solve);
    int reuse =
        option_is(options, &reuse_option, "auto") ? depth / 2 : option_int(options, &reuse_option);
    TRY(secants_prune(&experience->secants, min_int(reuse, depth),
                      acceleration_filter(options, usual_filter)));
    coupling->carried = secants_count(&experience->secants) > 0;
    return REKRY_OK;
}

static RekryStatus learn(Solve *solve, Coupling *coupling)
{
    (void)coupling;
    if (inner_noise_drowns_pair(solve))
        return REKRY_OK;
    Experience *experience = solve->experience;
    int depth = depth_of(solve);
    if (max_int(secants_count(&experience->secants), experience->secants.basis.count) >= depth) {
        TRY(secants_prune(&experience->secants, 3 * depth / 4,
                          acceleration_filter(&solve->context->options, usual_filter)));
        /* Old and new pairs are mixed now. */
        experience->coupling.pairs_before = experience->coupling.rank_before = 0;
    }
    double norm = 0;
    return acceleration_add_pair(solve, &experience->secants, &norm);
}

/* On the fixed-point step for what the pairs leave unexplained. */
static double remainder_factor(const Solve *solve, Vec *work)
{
    if (solve->problem->fixed_point)
        return 1;
    vec_copy(work, block_last(&solve->experience->secants.steps));
    problem_weigh(solve->problem, work);
    return relaxation_unit(vec_norm(work));
}

static RekryStatus take_step(Solve *solve, Coupling *coupling, Vec *step)
{
    (void)coupling;
    const Secants *secants = &solve->experience->secants;
    if (secants_count(secants) == 0) {
        relaxation_step(solve, step, relaxation_factor(solve));
        return REKRY_OK;
    }
    SCRATCH(scratch, step->space);
    Vec *remainder = NULL;
    TRY(scratch_vector(&scratch, &remainder));
    LOCAL_ARRAY(double, weights, secants_count(secants));
    TRY(secants_fit(secants, solve->point.f,
                    acceleration_filter(&solve->context->options, usual_filter), weights, remainder,
                    NULL));
    double factor = remainder_factor(solve, step);
    problem_unweigh(solve->problem, remainder, remainder);
    span_add(step, 0, 1, block_span(&secants->steps), weights);
    double explained = problem_length(solve->problem, step);
    vec_add(step, -factor, remainder);
    relaxation_if_cancelled(solve, step, explained);
    return REKRY_OK;
}

const Coupler iqn_ils = {"iqn-ils", begin, learn, take_step};
