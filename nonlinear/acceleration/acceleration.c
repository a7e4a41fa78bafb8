/* What the accelerations share. */
#include "nonlinear/acceleration/acceleration.h"

#include <math.h>

const RekryOption acceleration_option = {
    "acceleration.method",
    REKRY_OPTION_WORD,
    "auto",
    .plain = "none",
    .words = "auto|none|washio|iqn-ils|aitken|iqn-imvj|iqn",
    .help = "washio adds steps between Newton's. iqn, iqn-imvj, iqn-ils and aitken take Newton's "
            "place, and need no Jv. auto is iqn for a bare fixed point or a caller-owned loop, and "
            "otherwise takes steps on the inverse model while they pay."};
static const RekryOption depth_option = {
    "acceleration.depth",
    REKRY_OPTION_INTEGER,
    "auto",
    .words = "auto",
    .min = 1,
    .max = 1000,
    .help =
        "The most secant pairs in use. auto is 5 for washio, 60 for iqn-ils and 20 on the "
        "inverse model. iqn and iqn-imvj keep twice this many vectors, and for them auto is 60."};
static const RekryOption filter_option = {
    "acceleration.filter",
    REKRY_OPTION_REAL,
    "auto",
    .words = "auto",
    .min = 1e-14,
    .max = 0.9,
    .help =
        "A secant pair is left out if less than this share of it is new beside the newer ones."};

const RekryOption *const acceleration_options[] = {&acceleration_option, &depth_option,
                                                   &filter_option, NULL};

int acceleration_depth(const Options *options, int usual, double cost, int room)
{
    return (int)space_share(options, &depth_option, usual, fmax(room / cost, 1));
}

double acceleration_filter(const Options *options, double usual)
{
    return option_is(options, &filter_option, "auto") ? usual
                                                      : option_real(options, &filter_option);
}

RekryStatus acceleration_add_pair(Solve *solve, Secants *history, double *norm)
{
    SCRATCH(scratch, &solve->context->space);
    Vec *du = NULL, *df = NULL;
    TRY(scratch_vector(&scratch, &du));
    TRY(scratch_vector(&scratch, &df));
    vec_sum(du, 1, solve->trial.u, -1, solve->point.u);
    vec_sum(df, 1, solve->trial.f, -1, solve->point.f);
    return secants_add(history, du, df, SECANT_ROUNDING * solve->point.norm, norm);
}

RekryStatus acceleration_frozen_step(Solve *solve, Vec *step, Vec *remainder)
{
    SCRATCH(scratch, &solve->context->space);
    Vec *work = NULL;
    TRY(scratch_vector(&scratch, &work));
    Operator precond = preconditioner_operator(solve);
    const InverseModel *model = engine_model(solve->engine);
    bool left = solve->problem->precond && !preconditioner_is_matrix(solve) &&
                engine_task(solve->engine, precond, precond).left;
    if (left) { /* the model is then of P⁻¹J */
        operator_apply(precond, work, remainder);
        model_apply(model, remainder, work, NULL);
    } else {
        model_apply(model, work, remainder, NULL);
        if (precond.apply)
            operator_apply(precond, remainder, work);
    }
    vec_add(step, -1, precond.apply ? remainder : work);
    engine_remove_null_part(solve->engine, step);
    return isfinite(vec_norm(step)) ? REKRY_OK : space_take_fault(step->space, REKRY_NOT_FINITE);
}

void acceleration_count(Solve *solve)
{
    context_count(solve->context, STAT_ACCELERATED_STEPS);
    double gain = log10(solve->point.norm / solve->trial.norm);
    if (gain > 0 && isfinite(gain))
        solve->context->stats.now[STAT_ACCELERATED_DECADES] += gain;
}
