/* When a solve is by coupling, and what becomes of one that fails. */
#include "nonlinear/coupling/coupling.h"

bool strategy_couples(const Solve *solve, bool caller_owned)
{
    const Options *options = &solve->context->options;
    const Problem *problem = solve->problem;
    if (option_is(options, &acceleration_option, "auto"))
        return caller_owned || (problem->fixed_point && !problem->jv && !problem->precond &&
                                !option_given(options, &method_option));
    return option_is(options, &acceleration_option, "iqn-ils") ||
           option_is(options, &acceleration_option, "aitken");
}

RekryStatus strategy_couple(Solve *solve, Coupling *coupling, RekryStatus outcome)
{
    RekryStatus status = coupling_advance(solve, coupling, outcome);
    if (status == REKRY_CONTINUE || !coupling->carried || !solve_may_retry(solve, status))
        return status;
    Habits before = solve->experience->habits_before;
    solve_forget(solve, "the solve failed; trying again with nothing carried");
    TRY(coupling_begin(solve, coupling));
    solve->experience->habits_before = before;
    return REKRY_CONTINUE;
}

RekryStatus coupling_solve(Solve *solve)
{
    Coupling coupling;
    TRY(coupling_begin(solve, &coupling));
    RekryStatus status = REKRY_CONTINUE;
    while (status == REKRY_CONTINUE)
        status = strategy_couple(solve, &coupling, solve_try(solve));
    return status;
}

bool coupling_gives_way(const Solve *solve, RekryStatus status)
{
    const Options *options = &solve->context->options;
    return option_is(options, &acceleration_option, "auto") && solve_may_retry(solve, status) &&
           !option_given(options, &max_iterations_option);
}
