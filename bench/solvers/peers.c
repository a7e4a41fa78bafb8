#include "bench/solvers/peers.h"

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

int peer_setup_at(int index, Setup *setup)
{
    int pairs = LENGTH(krylov_methods) * LENGTH(forcing_rules);
    if (index >= pairs + LENGTH(others))
        return 0;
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
