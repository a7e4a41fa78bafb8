/* Matvecs of linear.method auto on sequences of linear systems, beside GCRO-DR and GMRES. Arguments
 * are further settings for auto, as KEY=VALUE. */
#include "core/text.h"
#include "tests/support/matrices.h"
#include "tests/support/rig.h"

#include <stdio.h>

enum { SYSTEMS = 10 };

typedef struct {
    const char *name;
    bool (*make)(Sparse *matrix, int s);
    PrecondKind precond;
    bool unchanged;
} Sequence;

static bool fracture(Sparse *matrix, int s)
{
    char name[64];
    text_format(name, sizeof name, "fracture/A%d.mtx", 400 + s);
    return data_read_matrix(matrix, name);
}

static bool convection(Sparse *matrix, int s)
{
    *matrix = make_cd(64, 0.02 + 0.002 * s, 0.01, 0);
    return true;
}

static bool strong_convection(Sparse *matrix, int s)
{
    *matrix = make_cd(64, 0.5 + 0.02 * s, 0.3, 0);
    return true;
}

static bool indefinite(Sparse *matrix, int s)
{
    *matrix = make_cd(30, 0.1 + 0.001 * s, 0.05, 0.3);
    return true;
}

static bool unrelated(Sparse *matrix, int s)
{
    *matrix =
        s % 2 ? make_rand900(0.1, s % 4 == 1 ? 2.2 : -2.5) : make_cd(30, 0.2 * s - 0.8, 0.1, -0.1);
    return true;
}

static const Sequence sequences[] = {
    {"fracture", fracture, NO_PRECOND, false},
    {"fracture, Jacobi", fracture, JACOBI, false},
    {"fracture, first matrix only", fracture, NO_PRECOND, true},
    {"diffusion", convection, NO_PRECOND, false},
    {"diffusion, ILU(0)", convection, ILU0, false},
    {"diffusion, first matrix only", convection, NO_PRECOND, true},
    {"convection", strong_convection, NO_PRECOND, false},
    {"convection, first matrix only", strong_convection, NO_PRECOND, true},
    {"indefinite", indefinite, NO_PRECOND, false},
    {"indefinite, first matrix only", indefinite, NO_PRECOND, true},
    {"unrelated", unrelated, NO_PRECOND, false}};

static void run(const Sequence *sequence, int count, char **settings)
{
    Rig *rig = NULL;
    Sparse matrix;
    for (int s = 0; s < SYSTEMS && sequence->make(&matrix, sequence->unchanged ? 0 : s); s++) {
        if (!rig) {
            rig = rig_open(SERIAL, matrix.rows, "linear.rtol=1e-10");
            rig_set(rig, sequence->unchanged ? "linear.unchanged=true" : "");
            for (int i = 0; i < count; i++)
                rig_set(rig, settings[i]);
        }
        char name[64];
        text_format(name, sizeof name, "fracture/b%d.mtx", 400 + s);
        if (sequence->make != fracture || !data_read_vector(rig->b, rig->n, name))
            rhs_fill(rig->b, rig->n, (uint64_t)s + 1);
        must(rig_use(rig, &matrix, sequence->precond), "the preconditioner");
        rig_solve_from_zero(rig);
        sparse_free(&matrix);
    }
    if (rig && rig->total.status == REKRY_OK)
        printf(" %d |", rig->total.matvecs);
    else
        printf(" %s |", rig ? "fails" : "no data");
    if (rig)
        rig_close(rig);
}

int main(int argc, char **argv)
{
    printf("| Ten systems, to 1e-10 | `auto` | `gcrodr` | `preset: plain` |\n|:--|--:|--:|--:|\n");
    for (size_t i = 0; i < sizeof sequences / sizeof sequences[0]; i++) {
        printf("| %s |", sequences[i].name);
        run(&sequences[i], argc - 1, argv + 1);
        run(&sequences[i], 1, (char *[]){"linear.method=gcrodr"});
        run(&sequences[i], 1, (char *[]){"preset=plain"});
        printf("\n");
    }
    return 0;
}
