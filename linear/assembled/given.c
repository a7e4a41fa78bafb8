#include "linear/assembled/given.h"

#include "core/parallel.h"
#include "sparse/halo.h"

#include <inttypes.h>
#include <limits.h>
#include <math.h>
#include <string.h>

/* The user's arrays, as they are read. */
typedef struct {
    const int64_t *start, *column;
    int row; /* that was found malformed, or −1 */
    Message *message;
} Listing;

typedef struct {
    int column, place;
} Listed;

#define MALFORMED_UNLESS(condition, listing, i, fault, ...)                                        \
    REQUIRE((condition) || ((listing)->row = (i)) < 0, (listing)->message, REKRY_BAD_ARGUMENT,     \
            "row %d of the pattern " fault " (rows and columns count from 0 here)", i,             \
            __VA_ARGS__)

static RekryStatus check_starts(Listing *listing, const Sparse *pattern, int *longest)
{
    const int64_t *start = listing->start;
    MALFORMED_UNLESS(start[0] == 0, listing, 0, "starts at %" PRId64 ", not at 0", start[0]);
    for (int i = 0; i < pattern->rows; i++) {
        MALFORMED_UNLESS(start[i + 1] >= start[i], listing, i,
                         "ends at %" PRId64 ", before its start at %" PRId64, start[i + 1],
                         start[i]);
        int64_t length = start[i + 1] - start[i];
        MALFORMED_UNLESS(length <= pattern->columns, listing, i,
                         "has %" PRId64 " entries, for %d unknowns", length, pattern->columns);
        *longest = max_int(*longest, (int)length);
    }
    REQUIRE(listing->column || *longest == 0, listing->message, REKRY_BAD_ARGUMENT,
            "the pattern's columns are NULL");
    return REKRY_OK;
}

static int by_column(const void *a, const void *b)
{
    return ((const Listed *)a)->column - ((const Listed *)b)->column;
}

static RekryStatus sort_row(GivenMatrix *given, Listing *listing, int i, Listed *row)
{
    Sparse *pattern = &given->pattern;
    size_t from = pattern->start[i];
    int length = (int)(listing->start[i + 1] - listing->start[i]);
    for (int k = 0; k < length; k++) {
        int64_t column = listing->column[from + k];
        MALFORMED_UNLESS(column >= 0 && column < pattern->columns, listing, i,
                         "has column %" PRId64 ", outside 0 to %d", column, pattern->columns - 1);
        row[k] = (Listed){(int)column, k};
    }
    qsort(row, (size_t)length, sizeof *row, by_column);
    for (int k = 0; k < length; k++) {
        MALFORMED_UNLESS(k == 0 || row[k].column > row[k - 1].column, listing, i,
                         "has column %d twice", row[k].column);
        pattern->column[from + k] = row[k].column;
        given->place[from + k] = row[k].place;
    }
    pattern->start[i + 1] = from + length;
    return REKRY_OK;
}

static RekryStatus read_rows(GivenMatrix *given, const Space *space, Listing *listing)
{
    REQUIRE(space->host && space->length < INT_MAX, listing->message, REKRY_UNSUPPORTED,
            "a sparse matrix needs vectors in host memory, and fewer than 2³¹ unknowns");
    Sparse *pattern = &given->pattern;
    *pattern = (Sparse){(int)space->local_length, (int)space->length, .threads = space->threads};
    int longest = 0;
    TRY(check_starts(listing, pattern, &longest));
    size_t entries = (size_t)listing->start[pattern->rows];
    pattern->start = array_of((size_t)pattern->rows + 1, sizeof *pattern->start);
    pattern->column = array_of(entries, sizeof *pattern->column);
    given->place = array_of(entries, sizeof *given->place);
    TEMPORARY(Listed, row, longest);
    REQUIRE(pattern->start && pattern->column && given->place && row, listing->message,
            REKRY_NO_MEMORY, "out of memory for a pattern of %zu entries", entries);
    for (int i = 0; i < pattern->rows; i++)
        TRY(sort_row(given, listing, i, row));
    return REKRY_OK;
}

/* Every rank names a malformed row, since a program may print the messages of only one. */
static void tell_of_malformed_row(Space *space, const Listing *listing)
{
    int rank = 0, ranks = 1;
    if (!space->distributed || !parallel_rank(space->spare.nvector, &rank, &ranks))
        return;
    LOCAL_ARRAY(double, rows, ranks + 1);
    for (int p = 0; p <= ranks; p++)
        rows[p] = p == rank ? listing->row + 1 : 0;
    space_reduce(space, rows, ranks);
    for (int p = ranks - 1; p >= 0 && listing->row < 0; p--)
        if (rows[p] > 0)
            message_set(
                listing->message, REKRY_BAD_ARGUMENT,
                "row %.0f of the pattern on rank %d is malformed, as the message there says",
                rows[p] - 1, p);
}

/* Each rank adds 40 bits of a checksum, so the sum is exact. */
static void summarise(GivenMatrix *given, Space *space)
{
    const Sparse *pattern = &given->pattern;
    size_t entries = sparse_entries(pattern);
    uint64_t checksum =
        checksum_add(0, pattern->start, ((size_t)pattern->rows + 1) * sizeof *pattern->start);
    checksum = checksum_add(checksum, pattern->column, entries * sizeof *pattern->column);
    double sums[2 + 1] = {1 + (double)(checksum >> 24), (double)entries};
    space_reduce(space, sums, 2);
    given->digest = sums[0];
    given->row_length = sums[1] / space->length;
}

RekryStatus given_set(GivenMatrix *given, Context *context, const int64_t *row_start,
                      const int64_t *columns, Assembler assembler)
{
    Space *space = &context->space;
    Listing listing = {row_start, columns, -1, &context->message};
    GivenMatrix read = {.assembler = row_start ? assembler : (Assembler){0}};
    RekryStatus status = row_start ? read_rows(&read, space, &listing) : REKRY_OK;
    status = space_concur(space, status, (double[]){!row_start, given_assembles(&read)}, 2,
                          &context->message);
    if (status != REKRY_OK) {
        tell_of_malformed_row(space, &listing);
        given_free(&read);
        return status;
    }
    if (read.pattern.start)
        summarise(&read, space);
    given_free(given);
    *given = read;
    return REKRY_OK;
}

static RekryStatus ask_for_values(const GivenMatrix *given, const ProbeSite *site, double *values)
{
    Context *context = site->context;
    Assembler assembler = given->assembler;
    if (context_may_call(context, STAT_JACOBIAN_REFRESHES, NULL))
        context_check(context, "assembly",
                      assembler.linear
                          ? assembler.linear(values, assembler.user)
                          : assembler.at_point(site->u->nvector, values, assembler.user),
                      NULL);
    double sum[1 + 1] = {0}; /* NaN unless all are finite */
    for (size_t k = 0; k < sparse_entries(&given->pattern); k++)
        sum[0] += 0 * values[k];
    space_reduce(&context->space, sum, 1);
    return space_take_fault(&context->space, sum[0] == 0 ? REKRY_OK : REKRY_NOT_FINITE);
}

static bool have_one_pattern(const Sparse *a, const Sparse *b)
{
    return a->start && !memcmp(a->start, b->start, ((size_t)b->rows + 1) * sizeof *b->start) &&
           !memcmp(a->column, b->column, sparse_entries(b) * sizeof *b->column);
}

/* Probes may have mended the pattern, or put stand-ins for its longest rows. */
static RekryStatus restore_pattern(const Sparse *pattern, Space *space, Probed *probed)
{
    double differs[1 + 1] = {!have_one_pattern(&probed->matrix, pattern) || probed->least ||
                             probed->dense};
    space_reduce(space, differs, 1);
    if (differs[0] == 0)
        return REKRY_OK;
    int version = probed->pattern_version % (INT_MAX - 1) + 1;
    probed_free(probed);
    size_t rows = (size_t)pattern->rows, entries = sparse_entries(pattern);
    *probed = (Probed){*pattern, array_of(rows, sizeof *probed->size), version};
    Sparse *matrix = &probed->matrix;
    matrix->start = array_of(rows + 1, sizeof *matrix->start);
    matrix->column = array_of(entries, sizeof *matrix->column);
    matrix->value = array_of(entries, sizeof *matrix->value);
    bool had = probed->size && matrix->start && matrix->column && matrix->value;
    if (had) {
        memcpy(matrix->start, pattern->start, (rows + 1) * sizeof *matrix->start);
        memcpy(matrix->column, pattern->column, entries * sizeof *matrix->column);
    }
    return space_agree(space, had ? REKRY_OK : REKRY_NO_MEMORY);
}

RekryStatus given_assemble(const GivenMatrix *given, const ProbeSite *site, Probed *probed)
{
    Space *space = &site->context->space;
    const Sparse *pattern = &given->pattern;
    size_t entries = sparse_entries(pattern);
    double bytes = (double)entries * (2 * sizeof(double) + sizeof(int)) +
                   (double)pattern->rows * (sizeof(double) + sizeof(size_t));
    bool fits = bytes <= site->max_bytes;
    TEMPORARY(double, values, fits ? entries : 0);
    if (space_agree(space, fits && values ? REKRY_OK : REKRY_NO_MEMORY) != REKRY_OK || !values)
        return REKRY_NO_MEMORY;
    TRY(ask_for_values(given, site, values));
    TRY(restore_pattern(pattern, space, probed));
    probed->longest = pattern->columns;
    probed->incomplete = 0;
    const double *weight = site->weight ? site->weight->data : NULL;
    for (int i = 0; i < pattern->rows; i++) {
        /* A power of two, so that the values can be read out as they came. */
        probed->size[i] = weight && isnormal(weight[i]) ? ldexp(1, -ilogb(weight[i])) : 1;
        for (size_t k = pattern->start[i]; k < pattern->start[i + 1]; k++)
            probed->matrix.value[k] = values[pattern->start[i] + given->place[k]];
    }
    return site->weight ? halo_scale_columns(space, &probed->matrix, probed->size, false,
                                             probed->matrix.value)
                        : REKRY_OK;
}

void given_free(GivenMatrix *given)
{
    sparse_free(&given->pattern);
    free(given->place);
    *given = (GivenMatrix){0};
}
