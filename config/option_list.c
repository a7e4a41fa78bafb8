/* Every module's option table, in the order of the reference page. */
#include "linear/interface/rekry_linear.h"
#include "nonlinear/interface/rekry_solver.h"
#include "nonlinear/newton/user_setup.h"
#include "nonlinear/strategy/start.h"

static const RekryOption *const first_options[] = {&preset_option, NULL};

static const RekryOption *const *const tables[] = {
    first_options,     solve_options,         newton_options,     forcing_options,
    last_call_options, history_options,       strategy_options,   start_options,
    jacobian_options,  approximation_options, user_setup_options, acceleration_options,
    coupling_options,  washio_options,        nested_options,     path_options,
    gradient_options,  space_options,         linear_options,     engine_options};

const RekryOption *rekry_option_at(int index)
{
    const RekryOption *row = NULL;
    if (index < 0)
        return NULL;
    for (size_t i = 0; !row && i < sizeof tables / sizeof tables[0]; i++)
        row = option_table_at(tables[i], &index);
    for (int i = 0; !row && linear_method_at(i); i++)
        row = option_table_at(linear_method_at(i)->options, &index);
    return row;
}
