#include "bench/workloads/records.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define LU(lag) "PETSc LU, lag " #lag
#define ILU(lag) "PETSc ILU, lag " #lag
#define ROUGH_ILU(lag) "PETSc ILU, 1e-2, lag " #lag

static const PeerRecord records[] = {{"tube", "PETSc Broyden(40)", "KINSOL GMRES(30)", 710, "PETSc",
                                      .fastest = {"PETSc default", "PETSc Broyden(40)"}},
                                     {"tube-stiff", "PETSc default", "KINSOL GMRES(30)", 1630,
                                      "PETSc", .fastest = {"PETSc default", "PETSc default"}},
                                     {"bratu",
                                      "PETSc GMRES(200), 1e-3",
                                      "KINSOL GMRES(200)",
                                      3359,
                                      "SciPy",
                                      2,
                                      LU(10),
                                      146,
                                      {LU(10), LU(10)}},
                                     {"heat",
                                      "PETSc GMRES(200), 1e-2",
                                      "KINSOL GMRES(200)",
                                      8615,
                                      "PETSc",
                                      2,
                                      LU(10),
                                      295,
                                      {LU(30), LU(30)}},
                                     {"jumpy",
                                      "PETSc GMRES(200), EW",
                                      "KINSOL GMRES(200)",
                                      4681,
                                      "PETSc",
                                      2,
                                      LU(5),
                                      437,
                                      {"PETSc BiCGStab, EW", LU(10)}},
                                     {"burgers",
                                      "PETSc Anderson(30)",
                                      "KINSOL GMRES(30)",
                                      1025,
                                      "PETSc",
                                      2,
                                      LU(30),
                                      264,
                                      {"PETSc BiCGStab, EW", ROUGH_ILU(30)}},
                                     {"cavity",
                                      "PETSc GMRES(200), 1e-3",
                                      "KINSOL GMRES(200)",
                                      2140,
                                      "PETSc",
                                      2,
                                      LU(10),
                                      298,
                                      {LU(30), LU(20)}},
                                     {"cube",
                                      "PETSc GMRES(200), 1e-2",
                                      "KINSOL GMRES(30)",
                                      3268,
                                      "PETSc",
                                      3,
                                      ILU(30),
                                      303,
                                      {"PETSc BiCGStab, EW", ROUGH_ILU(30)}},
                                     {"elastic",
                                      "PETSc GMRES(200), EW",
                                      "KINSOL GMRES(200)",
                                      0,
                                      NULL,
                                      2,
                                      LU(10),
                                      0,
                                      {LU(10), LU(10)}},
                                     {"flame",
                                      "PETSc GMRES(200), 1e-3",
                                      "KINSOL GMRES(200)",
                                      0,
                                      NULL,
                                      2,
                                      LU(10),
                                      0,
                                      {LU(10), LU(10)}},
                                     {"radiation", "PETSc Anderson(30)", "KINSOL GMRES(200)",
                                      .fastest = {"PETSc Anderson(30)", "PETSc Anderson(30)"}}};

const PeerRecord *peer_record(const RekryModel *model)
{
    for (size_t i = 0; i < sizeof records / sizeof *records; i++)
        if (strcmp(records[i].workload, model->name) == 0)
            return &records[i];
    fprintf(stderr, "the peers have no record for \"%s\"\n", model->name);
    exit(EXIT_FAILURE);
}
