/* Five-point stencils on the m×m interior points of the unit square, stored row by row.
 *
 * A field is first copied into a frame one point wider on every side, which holds its boundary
 * values, so that the stencil loops have no branches. */
#ifndef EXAMPLES_MODELS_GRID_H
#define EXAMPLES_MODELS_GRID_H

#include <nvector/nvector_serial.h>
#include <rekry/model.h>
#include <string.h>

#define GRID_SIZE_PARAMETER(initial)                                                               \
    {                                                                                              \
        "size", REKRY_OPTION_INTEGER, initial, 2, 1e4, NULL, "Interior points along each side"     \
    }

typedef struct {
    long m;
    double h;
} Grid;

/* Also tells the host the size and shape of a problem with this many fields. */
static inline Grid grid_describe(double size, int fields, RekryProblem *problem)
{
    long m = (long)size;
    problem->size = (sunindextype)(fields * m * m);
    problem->columns = problem->rows = (sunindextype)m;
    return (Grid){m, 1 / (size + 1)};
}

static inline double grid_coordinate(Grid grid, long i)
{
    return (double)(i + 1) * grid.h;
}

static inline size_t frame_length(Grid grid)
{
    return (grid.m + 2) * (grid.m + 2);
}

/* Interior row j of a frame. Rows and entries −1 and m are the boundary. */
static inline double *frame_row(Grid grid, double *frame, long j)
{
    return frame + (j + 1) * (grid.m + 2) + 1;
}

static inline void frame_fill(Grid grid, const double *field, double *frame)
{
    for (long j = 0; j < grid.m; j++)
        memcpy(frame_row(grid, frame, j), field + j * grid.m, grid.m * sizeof *field);
}

/* The stencils take the address of a point in a frame. Neither is divided by h. */

static inline double laplacian(Grid grid, const double *at)
{
    return at[-1] + at[1] + at[-(grid.m + 2)] + at[grid.m + 2] - 4 * at[0];
}

typedef struct {
    double east, west, north, south;
} Neighbours;

static inline Neighbours neighbours(Grid grid, const double *at)
{
    return (Neighbours){at[1], at[-1], at[grid.m + 2], at[-(grid.m + 2)]};
}

#endif
