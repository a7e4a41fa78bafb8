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

enum { HEADER = 40, SECTION = HEADER + sizeof(uint64_t), TRAILER = sizeof(uint64_t) };

/* A small system's Jacobian is differenced whole. A large one's is discovered, and has sparse
 * factors. */
enum { SMALL = 6, LARGE = 48 };

static const struct {
    const char *key, *value;
    int size;
} variants[] = {{"preset", "auto", SMALL},
                {"linear.method", "gcrodr", SMALL},
                {"linear.method", "dfpi", SMALL},
                {"nested.keep", "all", SMALL},
                {"acceleration.method", "iqn-ils", SMALL},
                {"acceleration.method", "washio", SMALL},
                {"linear.method", "gmresdr", SMALL},
                {"acceleration.method", "aitken", SMALL},
                {"acceleration.method", "iqn", SMALL},
                {"jacobian.probe", "always", SMALL},
                {"jacobian.probe", "always", LARGE},
                {"preset", "auto", LARGE}};
enum { VARIANTS = sizeof variants / sizeof *variants };

static SUNContext context;
static N_Vector u, f;

static int residual(N_Vector point, N_Vector result, void *load)
{
    const double *x = NV_DATA_S(point);
    int n = (int)NV_LENGTH_S(point);
    for (int i = 0; i < n; i++)
        NV_Ith_S(result, i) = (0.5 + 0.1 * (i % SMALL)) * x[i] + 0.1 * pow(x[i], 3) -
                              0.2 * x[(i + 1) % n] - sin(*(double *)load + i);
    return 0;
}

static RekrySolver *create(int variant)
{
    RekrySolver *solver = NULL;
    N_VDestroy(u);
    N_VDestroy(f);
    u = N_VNew_Serial(variants[variant].size, context);
    f = N_VNew_Serial(variants[variant].size, context);
    CHECK(rekry_solver_create(u, &solver) == REKRY_OK);
    CHECK(rekry_solver_set(solver, variants[variant].key, variants[variant].value) == REKRY_OK);
    return solver;
}

static void solve(RekrySolver *solver, double load)
{
    rekry_solver_set_residual(solver, residual, &load);
    N_VConst(0, u);
    if (rekry_solver_solve(solver, u) == REKRY_OK) {
        residual(u, f, &load);
        CHECK(sqrt(N_VDotProd(f, f)) <= 1e-7 * sqrt((double)NV_LENGTH_S(u) / SMALL));
    }
}

/* The last byte, which the repair of the checksum frees, chooses the options and the size. */
static void mark_variant(const char *path, int variant)
{
    FILE *file = fopen(path, "r+b");
    CHECK(file && fseek(file, -1, SEEK_END) == 0 && fputc(variant, file) == variant);
    CHECK(fclose(file) == 0);
}

/* Seeds the corpus, which is the first argument, with checkpoints in today's format. */
int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    CHECK(SUNContext_Create(COMPAT_NO_COMMUNICATOR, &context) == 0);
    for (int variant = 0; *argc > 1 && variant < VARIANTS; variant++) {
        char path[PATH_MAX];
        text_format(path, sizeof path, "%s/seed-%d", (*argv)[1], variant);
        RekrySolver *solver = create(variant);
        for (int step = 0; step < 3; step++)
            solve(solver, 0.1 * step);
        if (rekry_solver_save(solver, path) == REKRY_OK) /* not if the argument is one input */
            mark_variant(path, variant);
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
    RekrySolver *solver = create(size ? data[size - 1] % VARIANTS : 0);
    if (rekry_solver_load(solver, fuzz_file(bytes, size)) == REKRY_OK) {
        solve(solver, 0.3);
        solve(solver, 0.4);
    }
    rekry_solver_destroy(solver);
    free(bytes);
    return 0;
}
