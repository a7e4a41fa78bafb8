#include "config/settings.h"
#include "linear/interface/rekry_linear.h"
#include "nonlinear/interface/rekry_solver.h"

static RekryStatus read_yaml(Context *context, const char *path)
{
    LIBRARY_MODES;
    Message *message = &context->message;
    REQUIRE(path, message, REKRY_BAD_ARGUMENT, "the YAML file's path is NULL");
    Settings settings = {0};
    RekryStatus status = settings_read(&settings, path, message);
    if (status == REKRY_OK)
        status = settings_apply(&settings, &context->options, message);
    settings_free(&settings);
    return status;
}

RekryStatus rekry_solver_read_yaml(RekrySolver *solver, const char *path)
{
    TRY(solver_admit(solver));
    return read_yaml(&solver->context, path);
}

RekryStatus rekry_linear_read_yaml(RekryLinear *linear, const char *path)
{
    TRY(context_admit(linear_context(linear)));
    return read_yaml(&linear->context, path);
}
