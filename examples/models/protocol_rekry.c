/* Rekry as the protocol's solver. */
#include "examples/models/protocol.h"

#include <string.h>

static RekryStatus attach_field(const Protocol *protocol, const RekryField *field,
                                RekrySolver *solver)
{
    if (field->mask)
        memcpy(N_VGetArrayPointer(protocol->f), field->mask,
               protocol->problem.size * sizeof(double));
    return rekry_solver_set_field(solver, field->name, field->mask ? protocol->f : NULL,
                                  field->rtol, field->atol);
}

RekryStatus protocol_attach(const Protocol *protocol, RekrySolver *solver)
{
    const RekryProblem *problem = &protocol->problem;
    RekryStatus status =
        (problem->fixed_point ? rekry_solver_set_fixed_point : rekry_solver_set_residual)(
            solver, protocol->model->residual, problem->data);
    if (status == REKRY_OK && problem->jv)
        status = rekry_solver_set_jv(solver, problem->jv, problem->data);
    if (status == REKRY_OK && problem->precond)
        status = rekry_solver_set_preconditioner(solver, problem->setup, problem->precond,
                                                 problem->data);
    for (const RekryField *field = problem->fields; status == REKRY_OK && field && field->name;
         field++)
        status = attach_field(protocol, field, solver);
    return status;
}

RekryStatus protocol_solve_with_rekry(N_Vector u, double tolerance, void *solver)
{
    RekryStatus status = rekry_solver_set_real(solver, "newton.rtol", 0);
    if (status == REKRY_OK)
        status = rekry_solver_set_real(solver, "newton.atol", tolerance);
    return status == REKRY_OK ? rekry_solver_solve(solver, u) : status;
}
