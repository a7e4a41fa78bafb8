/* Rekry as the protocol's solver. */
#include "examples/models/protocol.h"

RekryStatus protocol_attach(const Protocol *protocol, RekrySolver *solver)
{
    const RekryProblem *problem = &protocol->problem;
    RekryStatus status =
        rekry_solver_set_residual(solver, protocol->model->residual, problem->data);
    if (status == REKRY_OK && problem->jv)
        status = rekry_solver_set_jv(solver, problem->jv, problem->data);
    if (status == REKRY_OK && problem->precond)
        status = rekry_solver_set_preconditioner(solver, problem->setup, problem->precond,
                                                 problem->data);
    return status;
}

RekryStatus protocol_solve_with_rekry(N_Vector u, double tolerance, void *solver)
{
    RekryStatus status = rekry_solver_set_real(solver, "newton.rtol", 0);
    if (status == REKRY_OK)
        status = rekry_solver_set_real(solver, "newton.atol", tolerance);
    return status == REKRY_OK ? rekry_solver_solve(solver, u) : status;
}
