#include "cli/job/simulation.h"

#include "core/sundials_compat.h"
#include "core/text.h"
#include "nonlinear/interface/rekry_solver.h"

#include <string.h>

static void describe(Simulation *simulation)
{
    const Job *job = simulation->job;
    char *text = simulation->description;
    size_t size = sizeof simulation->description;
    if (job_follows_path(job))
        text_format(text, size, "%s, continued in %s from %g to %g", job->model->name,
                    job->model->parameter, job->numbers[KEY_CONTINUE_FROM],
                    job->numbers[KEY_CONTINUE_TO]);
    else
        text_format(text, size, "%s with steps %d", job->model->name, simulation->protocol.steps);
    const RekryParameter *parameters = job->model->parameters;
    for (int i = 0; parameters && parameters[i].name; i++) {
        if (job_follows_path(job) && strcmp(parameters[i].name, job->model->parameter) == 0)
            continue;
        char value[1024];
        parameter_text(value, sizeof value, &parameters[i], job->parameters[i]);
        size_t length = strlen(text);
        text_format(text + length, size - length, ", %s %s", parameters[i].name, value);
    }
}

/* The protocol's tolerance holds unless the user gives one. What is not given is then 0. */
static void choose_tolerance(Simulation *simulation, Options *options)
{
    Protocol *protocol = &simulation->protocol;
    protocol->reduction = simulation->job->numbers[KEY_REDUCTION];
    protocol->extrapolate = simulation->job->numbers[KEY_EXTRAPOLATE] != 0;
    protocol->strict = 0; /* a steady state is a root to rounding, and no failure */
    for (int i = 0; i < options->count; i++) {
        const RekryOption *row = options->rows[i];
        bool absolute = strcmp(row->key, "newton.atol") == 0;
        if (!absolute && strcmp(row->key, "newton.rtol") != 0)
            continue;
        simulation->own_tolerance |= option_given(options, row);
        if (!option_given(options, row))
            options->values[i].number = 0;
        else if (absolute)
            protocol->min_tolerance = option_real(options, row);
    }
    if (simulation->own_tolerance)
        protocol->reduction = 0;
    simulation->record.reduction = protocol->reduction;
}

const char *simulation_cause(const Simulation *simulation, RekryStatus status)
{
    const Protocol *protocol = &simulation->protocol;
    const char *own = protocol->problem.failure;
    if (status != REKRY_OK && own && *own)
        return own;
    return protocol->failure ? protocol->failure : rekry_solver_message(simulation->solver);
}

RekryStatus simulation_create(Simulation *simulation, const Job *job, const Options *options,
                              Message *message)
{
    *simulation = (Simulation){.job = job};
    Protocol *protocol = &simulation->protocol;
    REQUIRE(SUNContext_Create(COMPAT_NO_COMMUNICATOR, &simulation->context) == 0, message,
            REKRY_NO_MEMORY, "out of memory");
    RekryStatus status = protocol_create(protocol, job->model, job->parameters,
                                         (int)job->numbers[KEY_STEPS], simulation->context);
    REQUIRE(status == REKRY_OK, message, status, "%s: %s", job->model->name,
            simulation_cause(simulation, status));
    status = rekry_solver_create(protocol->solution, &simulation->solver);
    REQUIRE(status == REKRY_OK, message, status, "cannot create the solver: %s",
            rekry_status_name(status));
    RekrySolver *solver = simulation->solver;
    describe(simulation);
    simulation->record = (Record){.title = job->model->name,
                                  .description = simulation->description,
                                  .planned = protocol->steps,
                                  .size = protocol->problem.size,
                                  .options = *options,
                                  .context = &solver->context,
                                  .solver = solver,
                                  .fields = protocol->problem.fields};
    if (!job_follows_path(job))
        choose_tolerance(simulation, &simulation->record.options);
    solver->context.options = simulation->record.options;
    rekry_solver_set_monitor(solver, record_monitor, &simulation->record);
    status = protocol_attach(protocol, solver);
    REQUIRE(status == REKRY_OK, message, status, "%s", rekry_solver_message(solver));
    return REKRY_OK;
}

void simulation_destroy(Simulation *simulation)
{
    record_free(&simulation->record);
    rekry_solver_destroy(simulation->solver);
    protocol_destroy(&simulation->protocol);
    if (simulation->context)
        SUNContext_Free(&simulation->context);
}

bool simulation_goes_on(const Simulation *simulation)
{
    return simulation->record.status == REKRY_OK &&
           simulation->protocol.step < simulation->protocol.steps;
}

static RekryStatus solve(N_Vector u, double tolerance, void *user)
{
    Simulation *simulation = user;
    simulation->solved = true;
    return simulation->own_tolerance ? rekry_solver_solve(simulation->solver, u)
                                     : protocol_solve_with_rekry(u, tolerance, simulation->solver);
}

RekryStatus simulation_step(Simulation *simulation, Message *message)
{
    Protocol *protocol = &simulation->protocol;
    Record *record = &simulation->record;
    simulation->solved = false;
    RekryStatus status = protocol_step(protocol, solve, simulation);
    const char *cause = simulation_cause(simulation, status);
    REQUIRE(status >= 0 || status == REKRY_CALLBACK_FAILED, message, status, "%s", cause);
    if (simulation->solved)
        record_solve(record, status, cause, protocol->norm, protocol->old_norm);
    else
        record->status =
            message_set(&record->message, status, "step %d: %s", protocol->step + 1, cause);
    REQUIRE(!record->out_of_memory, message, REKRY_NO_MEMORY, "the history does not fit in memory");
    return REKRY_OK;
}

void simulation_finish(Simulation *simulation)
{
    Record *record = &simulation->record;
    record->solutions = N_VGetArrayPointer(simulation->protocol.solution);
    record->solution_count = 1;
    record->solution_norm = protocol_norm(simulation->protocol.solution);
    const RekryProblem *problem = &simulation->protocol.problem;
    bool shaped = problem->rows > 0 && problem->columns > 0 &&
                  problem->columns <= problem->size / problem->rows;
    record->picture = shaped ? (Picture){record->solutions, problem->columns, problem->rows}
                             : (Picture){record->solutions, record->size, 1};
    record_finish(record);
}
