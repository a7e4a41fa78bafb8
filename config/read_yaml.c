#include "config/settings.h"
#include "linear/linear.h"
#include "nonlinear/solver.h"

static RekryStatus read_yaml(Options *options, const char *path, Message *message)
{
    REQUIRE(path, message, REKRY_BAD_ARGUMENT, "the YAML file's path is NULL");
    Settings settings = {0};
    RekryStatus status = settings_read(&settings, path, message);
    if (status == REKRY_OK)
        status = settings_apply(&settings, options, message);
    settings_free(&settings);
    return status;
}

RekryStatus rekry_solver_read_yaml(RekrySolver *solver, const char *path)
{
    return solver ? read_yaml(solver_options(solver), path, solver_message(solver))
                  : REKRY_BAD_ARGUMENT;
}

RekryStatus rekry_linear_read_yaml(RekryLinear *linear, const char *path)
{
    return linear ? read_yaml(linear_options(linear), path, linear_message(linear))
                  : REKRY_BAD_ARGUMENT;
}
