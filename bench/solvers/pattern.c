/* An equation depends at most on the 3 × 3 or 3 × 3 × 3 points around its own. So when every third
 * point of one field moves, each equation that changes names one unknown. */
#include "bench/solvers/pattern.h"
#include "bench/workloads/records.h"
#include "bench/workloads/shuffle.h"

#include <nvector/nvector_serial.h>

typedef struct {
    Protocol protocol; /* an instance of the model apart from the one that is measured */
    long side;
    int dimensions;
    sunindextype *places; /* NULL unless shuffled */
} Finder;

/* The unknown of this colour that is next to the point of `index`, or -1 beyond the boundary. A
 * colour's digits in base 3 are the coordinates modulo 3, and above them is the field. */
static long neighbour(const Finder *finder, long index, long colour)
{
    long found = 0, stride = 1, side = finder->side;
    for (int axis = 0; axis < finder->dimensions; axis++, stride *= side, colour /= 3) {
        long own = index / stride % side, near = own - 1 + (colour % 3 + 4 - own % 3) % 3;
        if (near < 0 || near >= side)
            return -1;
        found += near * stride;
    }
    return found + colour * stride;
}

static PetscInt place(const Finder *finder, long index)
{
    return (PetscInt)(finder->places ? finder->places[index] : index);
}

static PetscErrorCode add_colour(const Finder *finder, long colour, Mat matrix)
{
    const Protocol *protocol = &finder->protocol;
    N_Vector moved = protocol->trial, changed = protocol->previous;
    for (long i = 0; i < protocol->problem.size; i++)
        NV_Ith_S(moved, i) =
            NV_Ith_S(protocol->solution, i) + 1e-4 * (neighbour(finder, i, colour) == i);
    protocol->model->residual(moved, changed, protocol->problem.data);
    for (long i = 0; i < protocol->problem.size; i++)
        if (NV_Ith_S(changed, i) != NV_Ith_S(protocol->f, i))
            PetscCall(MatSetValue(matrix, place(finder, i),
                                  place(finder, neighbour(finder, i, colour)), 0, INSERT_VALUES));
    return 0;
}

/* At a rough state in the first step, no entry vanishes by chance. */
static PetscErrorCode find(Finder *finder, Mat *matrix)
{
    const Protocol *protocol = &finder->protocol;
    PetscInt n = (PetscInt)protocol->problem.size, colours = n;
    for (int axis = 0; axis < finder->dimensions; axis++)
        colours = (PetscInt)(colours / finder->side * 3);
    for (PetscInt i = 0; i < n; i++)
        NV_Ith_S(protocol->solution, i) += 1e-3 * (2 + sin((double)i * i));
    protocol->model->begin_step(0, protocol->solution, protocol->problem.data);
    protocol->model->residual(protocol->solution, protocol->f, protocol->problem.data);
    PetscCall(MatCreateSeqAIJ(PETSC_COMM_SELF, n, n, PetscMin(colours, n), NULL, matrix));
    for (long colour = 0; colour < colours; colour++)
        PetscCall(add_colour(finder, colour, *matrix));
    PetscCall(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
    return MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY);
}

PetscErrorCode pattern_assemble(const Run *run, Mat *matrix)
{
    const Workload *workload = &run->workload;
    Finder finder = {.dimensions = peer_record(workload->model)->dimensions};
    PetscErrorCode code = PETSC_ERR_MEM;
    finder.places = workload->shuffled ? shuffle_places(run->protocol.problem.size) : NULL;
    if (protocol_create(&finder.protocol, workload->model, run->parameters, 0,
                        run->protocol.solution->sunctx) == REKRY_OK) {
        finder.side = finder.protocol.problem.columns;
        code = find(&finder, matrix);
    }
    protocol_destroy(&finder.protocol);
    free(finder.places);
    return code;
}
