/* Tangents and adjoints at one point; docs/gradients.md has the method. All vectors here are in the
 * user's units, with no weights. */
#ifndef NONLINEAR_GRADIENT_GRADIENT_H
#define NONLINEAR_GRADIENT_GRADIENT_H

#include "nonlinear/gradient/linearised.h"

#include <rekry/gradient.h>

/* What lasts from one gradient to the next. It only saves calls, since each answer is checked. */
typedef struct {
    double norm;          /* ‖u‖, by which the point is known again */
    double fresh_mark;    /* the count of renewals when the matrix was last made there, or 0 */
    double accurate_mark; /* the same, by central differences */
    double gain[2];       /* about ‖J⁻¹‖ and ‖J⁻ᵀ‖, or 0 until they are measured */
    double stretch; /* by which tuning has scaled the sizes, or 0 while the usual ones serve */
} Visit;

/* It starts as {0}. */
typedef struct {
    RekryTransposeFn jtv, precond;
    void *user;
    Engine transposed; /* with what solves by those callbacks carry */
    Visit last;
    Vec *tuned_size; /* valid while last.stretch is not 0 */
} Sensitivity;

typedef struct {
    Solve *solve;
    Sensitivity *kept;
    bool familiar;   /* the last gradient was at this point too */
    Vec *size;       /* of each unknown */
    Vec *terms;      /* of each equation, |J|·size */
    Vec *kink;       /* the slope ahead less the slope behind, in the last true product */
    double error;    /* the estimate for the answer, relative to it */
    char cause[384]; /* of a refusal */
} Gradient;

extern const RekryOption *const gradient_options[];
extern const RekryOption gradient_rtol_option, gradient_dense_option, gradient_trust_option;

/* Close it whatever the status. Opening evaluates F at u. */
RekryStatus gradient_open(Gradient *gradient, const Vec *u, bool needs_matrix);
void gradient_close(Gradient *gradient);

/* Takes the sizes from the matrix if one is in use, and otherwise from u. */
void gradient_size_unknowns(Gradient *gradient);
RekryStatus gradient_size_equations(Gradient *gradient);

/* Each unknown at its own size, whatever its unit. */
RekryStatus gradient_size_finely(const Gradient *gradient, Vec *size);

/* Tries again with each equation and unknown at its own scale. The solver keeps those weights if
 * that gives an accurate answer. */
typedef RekryStatus (*GradientAttempt)(Gradient *gradient, Vec *answer, const Vec *given);
RekryStatus gradient_retry_at_own_scales(Gradient *gradient, GradientAttempt attempt, Vec *answer,
                                         const Vec *given);

static inline bool gradient_is_accurate(const Gradient *gradient)
{
    return gradient->error <=
           option_real(&gradient->solve->context->options, &gradient_rtol_option);
}

/* Whether the user's products stand for the truth, in place of differences. */
static inline bool gradient_trusts_callbacks(const Gradient *gradient)
{
    return option_flag(&gradient->solve->context->options, &gradient_trust_option);
}

static inline double gradient_renewals(const Gradient *gradient)
{
    const double *counts = gradient->solve->context->stats.now;
    return counts[STAT_JACOBIAN_DISCOVERIES] + counts[STAT_JACOBIAN_REFRESHES];
}

/* Whether the matrix in use is the one that was marked. */
static inline bool gradient_has_matrix(const Gradient *gradient, double mark)
{
    return preconditioner_is_matrix(gradient->solve) && mark > 0 &&
           mark == gradient_renewals(gradient);
}

/* Notes the cause, and returns `status`. */
RekryStatus gradient_refuse(Gradient *gradient, RekryStatus status, const char *format, ...)
    PRINTF_LIKE(3);

/* x ≈ J⁻¹b, by a Krylov method on one-sided differences or on the user's J·v. */
RekryStatus gradient_invert(Gradient *gradient, Vec *x, const Vec *b, double reduction);

RekryStatus gradient_tangent(Gradient *gradient, Vec *x, const Vec *b);

void sensitivity_forget(Sensitivity *kept);

#endif
