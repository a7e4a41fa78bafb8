/* Any bytes give a well-formed matrix, or a message that names the file. */
#include "cli/formats/market.h"
#include "tests/fuzz/fuzz.h"

#include <math.h>
#include <string.h>

static void check_pattern(const Sparse *a)
{
    for (int i = 0; i < a->rows; i++)
        for (size_t k = a->start[i]; k < a->start[i + 1]; k++) {
            CHECK(a->column[k] > (k > a->start[i] ? a->column[k - 1] : -1));
            CHECK(a->column[k] < a->columns && isfinite(a->value[k]));
        }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const char *path = fuzz_file(data, size);
    Message message = {0};
    Sparse a;
    if (market_read_matrix(&a, path, 1, &message) == REKRY_OK) {
        check_pattern(&a);
        SparsePreconditioner precond;
        sparse_jacobi(&precond, &a, &message);
        sparse_preconditioner_free(&precond);
        sparse_ilu0(&precond, &a, &message);
        sparse_preconditioner_free(&precond);
        sparse_free(&a);
    } else {
        CHECK(strstr(message.text, path));
    }
    if (market_read_vectors(&a, path, 3, &message) == REKRY_OK) {
        check_pattern(&a);
        CHECK(a.columns == 3);
        sparse_free(&a);
    }
    return 0;
}
