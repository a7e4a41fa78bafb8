/* Any checkpoint is refused, or gives a solver whose answers are still right. The size and the
 * checksum are repaired first, so that the parser is reached. */
#include "core/archive.h"
#include "core/sundials_compat.h"
#include "core/text.h"
#include "tests/fuzz/fuzz.h"

#include <limits.h>
#include <math.h>
#include <nvector/nvector_serial.h>
#include <rekry/rekry.h>
#include <string.h>

int LLVMFuzzerInitialize(int *argc, char ***argv);

enum { N = 6, HEADER = 40, SECTION = HEADER + sizeof(uint64_t), TRAILER = sizeof(uint64_t) };

static const char *const variants[][2] = {{"preset", "auto"},
                                          {"linear.method", "gcrodr"},
                                          {"linear.method", "dfpi"},
                                          {"nested.keep", "all"},
                                          {"acceleration.method", "iqn-ils"},
                                          {"acceleration.method", "washio"},
                                          {"linear.method", "gmresdr"},
                                          {"acceleration.method", "aitken"},
                                          {"acceleration.method", "iqn"},
                                          {"jacobian.probe", "always"}};
enum { VARIANTS = sizeof variants / sizeof *variants };

static N_Vector u, f;

static int residual(N_Vector point, N_Vector result, void *load)
{
    const double *x = NV_DATA_S(point);
    for (int i = 0; i < N; i++)
        NV_Ith_S(result, i) = (0.5 + 0.1 * i) * x[i] + 0.1 * pow(x[i], 3) - 0.2 * x[(i + 1) % N] -
                              sin(*(double *)load + i);
    return 0;
}

static RekrySolver *create(int variant)
{
    RekrySolver *solver = NULL;
    CHECK(rekry_solver_create(u, &solver) == REKRY_OK);
    CHECK(rekry_solver_set(solver, variants[variant][0], variants[variant][1]) == REKRY_OK);
    return solver;
}

static void solve(RekrySolver *solver, double load)
{
    rekry_solver_set_residual(solver, residual, &load);
    N_VConst(0, u);
    if (rekry_solver_solve(solver, u) == REKRY_OK) {
        residual(u, f, &load);
        CHECK(sqrt(N_VDotProd(f, f)) <= 1e-7);
    }
}

/* Seeds the corpus, which is the first argument, with checkpoints in today's format. */
int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    static SUNContext context;
    CHECK(SUNContext_Create(COMPAT_NO_COMMUNICATOR, &context) == 0);
    u = N_VNew_Serial(N, context);
    f = N_VNew_Serial(N, context);
    for (int variant = 0; *argc > 1 && variant < VARIANTS; variant++) {
        char path[PATH_MAX];
        text_format(path, sizeof path, "%s/seed-%d", (*argv)[1], variant);
        RekrySolver *solver = create(variant);
        for (int step = 0; step < 3; step++)
            solve(solver, 0.1 * step);
        rekry_solver_save(solver, path); /* fails if the argument is one input to replay */
        rekry_solver_destroy(solver);
    }
    return 0;
}

static void repair(uint8_t *bytes, size_t size)
{
    uint64_t length = size - SECTION - TRAILER;
    FILE *section = fmemopen(bytes + SECTION, length, "rb");
    void *copy = malloc(length);
    CHECK(section && copy);
    Archive archive = archive_open(NULL, section, true, length);
    archive_bytes(&archive, copy, length);
    (void)fclose(section);
    free(copy);
    memcpy(bytes + HEADER, &length, sizeof length);
    memcpy(bytes + size - TRAILER, &archive.checksum, TRAILER);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    uint8_t *bytes = malloc(size + 1);
    CHECK(bytes);
    memcpy(bytes, data, size);
    if (size > SECTION + TRAILER)
        repair(bytes, size);
    /* The last byte, which the repair has freed, chooses the options. */
    RekrySolver *solver = create(size ? data[size - 1] % VARIANTS : 0);
    if (rekry_solver_load(solver, fuzz_file(bytes, size)) == REKRY_OK) {
        solve(solver, 0.3);
        solve(solver, 0.4);
    }
    rekry_solver_destroy(solver);
    free(bytes);
    return 0;
}
