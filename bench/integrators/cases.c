#include "bench/integrators/packages.h"

const Case stiff_diffusion = {"stiff diffusion", {64, 1, .source = 100, .end = 1}, 1e-5, 1e-8};
static const Case decay = {"stiff diffusion, no source", {64, 1, .end = 0.5}, 1e-5, 1e-8};
static const Case nonlinear = {
    "stiff nonlinear diffusion", {48, 1, 2, .source = 100, .end = 1}, 1e-4, 1e-6};
static const Case wind = {
    "stiff diffusion with wind", {48, 1, .wind = 30, .source = 100, .end = 1}, 1e-4, 1e-6};
static const Case fronts = {"moving fronts", {48, 0.02, 0, 1, 30, .end = 1}, 1e-4, 1e-6};

const Case easy_diffusion = {"easy diffusion", {32, 0.002, .source = 1, .end = 1}, 1e-5, 1e-8};
const Case easy_reaction = {"easy reaction", {32, 0.001, .reaction = 10, .end = 1}, 1e-5, 1e-8};
const Case easy_wind = {"easy wind", {32, 0.001, .wind = 1, .source = 5, .end = 1}, 1e-4, 1e-6};
const Case preconditioned_diffusion = {
    "preconditioned diffusion", {32, 1, .source = 100, .end = 1}, 1e-5, 1e-8, true};
const Case preconditioned_nonlinear = {
    "preconditioned nonlinear", {32, 1, 1, 3, 5, 100, .end = 1}, 1e-4, 1e-6, true};

const Case *const cases[] = {&stiff_diffusion,
                             &decay,
                             &nonlinear,
                             &wind,
                             &fronts,
                             &easy_diffusion,
                             &easy_reaction,
                             &easy_wind,
                             &preconditioned_diffusion,
                             &preconditioned_nonlinear,
                             NULL};

const char *package_name(Package package)
{
    return (const char *[]){"CVODE", "ARKODE", "IDA", "KINSOL"}[package];
}

Setting case_setting(const Case *chosen, Package package)
{
    int side = package == KINSOL ? SUN_PREC_RIGHT : SUN_PREC_LEFT;
    return (Setting){chosen->transport,
                     package,
                     chosen->rtol,
                     chosen->atol,
                     chosen->preconditioned ? side : SUN_PREC_NONE,
                     .scale = 1};
}
