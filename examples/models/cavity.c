/* Steady flow in a lid-driven cavity, with the Reynolds number ramped up. The unknowns are the
 * stream function ψ and then w = h²·vorticity:
 *
 *     F₁ = −L(ψ) − w,    F₂ = −L(w) + Re·(Dy(ψ)·Dx(w) − Dx(ψ)·Dy(w))/4. */
#include "examples/models/builtin.h"
#include "examples/models/grid.h"
#include "examples/models/poisson.h"

#include <stdlib.h>

enum { SIZE, REYNOLDS };

static const RekryParameter parameters[] = {
    GRID_SIZE_PARAMETER(63),
    {"reynolds", REKRY_OPTION_REAL, 1000, 0, 1e9, NULL, "The Reynolds number at the last step"},
    {0}};

typedef struct {
    Grid grid;
    int steps;
    double last_reynolds, reynolds;
    Poisson *poisson;
    double *w_frame;
    double psi_frame[];
} Cavity;

/* Thom's condition: no slip makes w = −2ψ of the neighbouring point, and the lid adds −2h. */
static void set_wall_vorticity(Cavity *cavity, const double *psi)
{
    Grid grid = cavity->grid;
    long m = grid.m;
    double *floor = frame_row(grid, cavity->w_frame, -1);
    double *lid = frame_row(grid, cavity->w_frame, m);
    for (long k = 0; k < m; k++) {
        double *row = frame_row(grid, cavity->w_frame, k);
        row[-1] = -2 * psi[k * m];
        row[m] = -2 * psi[k * m + m - 1];
        floor[k] = -2 * psi[k];
        lid[k] = -2 * psi[(m - 1) * m + k] - 2 * grid.h;
    }
}

static int residual(N_Vector u, N_Vector f, void *data)
{
    Cavity *cavity = data;
    Grid grid = cavity->grid;
    long points = grid.m * grid.m;
    double convection = cavity->reynolds / 4;
    frame_fill(grid, NV_DATA_S(u), cavity->psi_frame);
    frame_fill(grid, NV_DATA_S(u) + points, cavity->w_frame);
    set_wall_vorticity(cavity, NV_DATA_S(u));
    for (long j = 0; j < grid.m; j++) {
        const double *psi = frame_row(grid, cavity->psi_frame, j);
        const double *w = frame_row(grid, cavity->w_frame, j);
        double *f1 = NV_DATA_S(f) + j * grid.m, *f2 = f1 + points;
        for (long i = 0; i < grid.m; i++)
            f1[i] = -laplacian(grid, psi + i) - w[i];
        for (long i = 0; i < grid.m; i++) {
            Neighbours p = neighbours(grid, psi + i), v = neighbours(grid, w + i);
            double transport =
                (p.north - p.south) * (v.east - v.west) - (p.east - p.west) * (v.north - v.south);
            f2[i] = -laplacian(grid, w + i) + convection * transport;
        }
    }
    return 0;
}

/* Inverts the Jacobian without convection and wall vorticity, which is block triangular. */
static int precondition(N_Vector u, N_Vector r, N_Vector z, void *data)
{
    (void)u;
    Cavity *cavity = data;
    long points = cavity->grid.m * cavity->grid.m;
    const double *r1 = NV_DATA_S(r), *r2 = r1 + points;
    double *z1 = NV_DATA_S(z), *z2 = z1 + points;
    poisson_solve(cavity->poisson, r2, z2);
    for (long at = 0; at < points; at++)
        z1[at] = r1[at] + z2[at];
    poisson_solve(cavity->poisson, z1, z1);
    return 0;
}

static int create(const double *values, int steps, RekryProblem *problem)
{
    Grid grid = grid_describe(values[SIZE], 2, problem);
    Cavity *cavity = calloc(1, sizeof *cavity + 2 * frame_length(grid) * sizeof(double));
    Poisson *poisson = cavity ? poisson_create((int)grid.m) : NULL;
    if (!poisson) {
        free(cavity);
        return -1;
    }
    *cavity = (Cavity){.grid = grid,
                       .steps = steps,
                       .last_reynolds = values[REYNOLDS],
                       .poisson = poisson,
                       .w_frame = cavity->psi_frame + frame_length(grid)};
    problem->data = cavity;
    problem->precond = precondition;
    return 0;
}

static void destroy(void *data)
{
    free(((Cavity *)data)->poisson);
    free(data);
}

static int begin_step(int step, N_Vector old, void *data)
{
    (void)old;
    Cavity *cavity = data;
    cavity->reynolds = cavity->last_reynolds * (step + 1) / cavity->steps;
    return 0;
}

const RekryModel cavity_model = {
    .version = REKRY_MODEL_VERSION,
    .name = "cavity",
    .description = "Lid-driven flow at rising Reynolds number, with a Poisson preconditioner",
    .steps = 20,
    .parameters = parameters,
    .create = create,
    .destroy = destroy,
    .begin_step = begin_step,
    .residual = residual,
};
