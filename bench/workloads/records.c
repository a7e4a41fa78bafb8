#include "bench/workloads/records.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const PeerRecord records[] = {
    {"tube", "PETSc Broyden(40)", "KINSOL GMRES(30)", 710, "PETSc"},
    {"tube-stiff", "PETSc default", "KINSOL GMRES(30)", 1630, "PETSc"},
    {"bratu", "PETSc GMRES(200), 1e-3", "KINSOL GMRES(200)", 3359, "SciPy"},
    {"heat", "PETSc GMRES(200), 1e-2", "KINSOL GMRES(200)", 8615, "PETSc"},
    {"jumpy", "PETSc GMRES(200), EW", "KINSOL GMRES(200)", 4681, "PETSc"},
    {"burgers", "PETSc Anderson(30)", "KINSOL GMRES(30)", 1025, "PETSc"},
    {"cavity", "PETSc GMRES(200), 1e-3", "KINSOL GMRES(200)", 2140, "PETSc"},
    {"elastic", "PETSc GMRES(200), EW", "KINSOL GMRES(200)"},
    {"flame", "PETSc GMRES(200), 1e-3", "KINSOL GMRES(200)"},
    {"radiation", "PETSc Anderson(30)", "KINSOL GMRES(200)"}};

const PeerRecord *peer_record(const RekryModel *model)
{
    for (size_t i = 0; i < sizeof records / sizeof *records; i++)
        if (strcmp(records[i].workload, model->name) == 0)
            return &records[i];
    fprintf(stderr, "the peers have no record for \"%s\"\n", model->name);
    exit(EXIT_FAILURE);
}
