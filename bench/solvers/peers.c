#include "bench/solvers/peers.h"
#include "bench/workloads/records.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define LENGTH(array) ((int)(sizeof(array) / sizeof *(array)))

typedef struct {
    const char *label, *settings;
} Choice;

/* PETSc's Newton method is tried with every pair of these. */
static const Choice krylov_methods[] = {
    {"GMRES(30)", "-ksp_type gmres"}, {"GMRES(200)", "-ksp_type gmres -ksp_gmres_restart 200"},
    {"LGMRES", "-ksp_type lgmres"},   {"DGMRES", "-ksp_type dgmres"},
    {"BiCGStab", "-ksp_type bcgs"},   {"BiCGStab(2)", "-ksp_type bcgsl"}};
static const Choice forcing_rules[] = {
    {"EW", "-snes_ksp_ew"}, {"1e-2", "-ksp_rtol 1e-2"}, {"1e-3", "-ksp_rtol 1e-3"}};

/* With the pattern, it is tried with every pair of these. A lag counts over all solves. */
static const Choice factorisations[] = {
    {"LU", "-ksp_type preonly -pc_type lu"},
    {"ILU", "-ksp_type bcgs -pc_type ilu -ksp_pc_side right"},
    {"ILU, 1e-2", "-ksp_type bcgs -pc_type ilu -ksp_pc_side right -ksp_rtol 1e-2"}};
static const int lags[] = {1, 2, 3, 5, 10, 20, 30, 100};

static const Setup others[] = {
    {&petsc_driver, "PETSc default", ""},
    {&petsc_driver, "PETSc Anderson(30)", "-snes_type anderson -snes_anderson_m 30"},
    {&petsc_driver, "PETSc NGMRES(30)", "-snes_type ngmres -snes_ngmres_m 30"},
    {&petsc_driver, "PETSc Broyden(40)", "-snes_type qn -snes_qn_type broyden -snes_qn_m 40"},
    {&kinsol_driver, "KINSOL GMRES(30)", "30 20"},
    {&kinsol_driver, "KINSOL GMRES(30), one cycle", "30 0"},
    {&kinsol_driver, "KINSOL GMRES(200)", "200 20"}};

const char petsc_usual[] = "PETSc GMRES(30), EW";

int peer_precondition(N_Vector r, N_Vector z, void *run)
{
    const Protocol *protocol = &((Run *)run)->protocol;
    return protocol->problem.precond(protocol->solution, r, z, protocol->problem.data);
}

static int coloured_setup_at(int index, Setup *setup)
{
    if (index >= LENGTH(factorisations) * LENGTH(lags))
        return 0;
    Choice factorisation = factorisations[index / LENGTH(lags)];
    int lag = lags[index % LENGTH(lags)];
    setup->driver = &coloured_driver;
    snprintf(setup->label, sizeof setup->label, "PETSc %s, lag %d", factorisation.label, lag);
    snprintf(setup->settings, sizeof setup->settings,
             "%s -mat_fd_type ds -snes_lag_jacobian %d -snes_lag_jacobian_persists true",
             factorisation.settings, lag);
    return 1;
}

int peer_suits(const Setup *setup, const RekryModel *model)
{
    if (setup->driver != &coloured_driver)
        return 1;
    int dimensions = peer_record(model)->dimensions;
    return dimensions == 2 || (dimensions == 3 && strstr(setup->label, "ILU"));
}

int peer_setup_at(int index, Setup *setup)
{
    int pairs = LENGTH(krylov_methods) * LENGTH(forcing_rules);
    if (index >= pairs + LENGTH(others))
        return coloured_setup_at(index - pairs - LENGTH(others), setup);
    if (index >= pairs) {
        *setup = others[index - pairs];
        return 1;
    }
    Choice krylov = krylov_methods[index / LENGTH(forcing_rules)];
    Choice forcing = forcing_rules[index % LENGTH(forcing_rules)];
    setup->driver = &petsc_driver;
    snprintf(setup->label, sizeof setup->label, "PETSc %s, %s", krylov.label, forcing.label);
    snprintf(setup->settings, sizeof setup->settings, "%s %s", krylov.settings, forcing.settings);
    return 1;
}

Setup peer_setup(const char *label)
{
    Setup setup;
    for (int i = 0; peer_setup_at(i, &setup); i++)
        if (strcmp(setup.label, label) == 0)
            return setup;
    fprintf(stderr, "no peer's set-up is labelled \"%s\"\n", label);
    exit(EXIT_FAILURE);
}
