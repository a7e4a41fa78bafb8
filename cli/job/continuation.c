#include "cli/job/continuation.h"

#include <math.h>

static RekryStatus refuse_key(const Job *job, RunKey key, const char *reason, Message *message)
{
    const Setting *setting = settings_find(&job->settings, run_keys[key].key);
    if (!setting || !setting->value || !*setting->value)
        return REKRY_OK;
    message_set(message, REKRY_BAD_OPTION, "%s %s", setting->key, reason);
    return setting_blame_key(setting, REKRY_BAD_OPTION, message);
}

RekryStatus continuation_check(const Job *job, bool resumes, Message *message)
{
    if (!job_follows_path(job)) {
        TRY(refuse_key(job, KEY_CONTINUE_FROM, "needs problem.continue_to", message));
        return refuse_key(job, KEY_PATH, "needs problem.continue_to", message);
    }
    if (!job->model->set_parameter)
        return refuse_key(job, KEY_CONTINUE_TO,
                          "needs a model that names a parameter to continue in", message);
    REQUIRE(!resumes, message, REKRY_BAD_ARGUMENT,
            "a continuation has no checkpoint to resume from");
    TRY(refuse_key(job, KEY_CHECKPOINT, "does not go with problem.continue_to", message));
    return refuse_key(job, KEY_CHECKPOINT_EVERY, "does not go with problem.continue_to", message);
}

/* The model is in its first step throughout, and only the parameter changes. */
static RekryStatus begin(Simulation *simulation)
{
    const Job *job = simulation->job;
    Protocol *protocol = &simulation->protocol;
    void *data = protocol->problem.data;
    simulation->record.parameter = job->model->parameter;
    N_VScale(1, protocol->solution, protocol->previous);
    if (job->model->begin_step && job->model->begin_step(0, protocol->previous, data) != 0) {
        protocol->failure = "the model failed to begin its first step";
        return REKRY_CALLBACK_FAILED;
    }
    TRY(rekry_solver_set_parameter(simulation->solver, job->model->set_parameter, data));
    return rekry_solver_path_begin(simulation->solver, protocol->solution,
                                   job->numbers[KEY_CONTINUE_FROM], job->numbers[KEY_CONTINUE_TO]);
}

RekryStatus continuation_step(Simulation *simulation, Message *message)
{
    Record *record = &simulation->record;
    N_Vector u = simulation->protocol.solution;
    RekryStatus status = record->point_count == 0
                             ? begin(simulation)
                             : rekry_solver_path_next(simulation->solver, u,
                                                      simulation->job->numbers[KEY_CONTINUE_TO]);
    bool found = status == REKRY_OK || status == REKRY_CONTINUE;
    const char *cause = simulation_cause(simulation, found ? REKRY_OK : status);
    REQUIRE(status >= 0 || status == REKRY_CALLBACK_FAILED, message, status, "%s", cause);
    double norm = record_stat(record, "residual_norm");
    record_solve(record, found ? REKRY_OK : status, cause, norm, NAN);
    if (found)
        record_add_point(record, &(BranchPoint){*rekry_solver_path_point(simulation->solver),
                                                protocol_norm(u), N_VMaxNorm(u),
                                                record_stat(record, "residuals")});
    REQUIRE(!record->out_of_memory, message, REKRY_NO_MEMORY, "the history does not fit in memory");
    return status == REKRY_CONTINUE ? status : REKRY_OK;
}
