/* What an Inverse has chosen and learned. Its factors follow from that and the matrix. */
#include "linear/assembled/inverse.h"

#include <limits.h>
#include <math.h>

static void archive_permutation(Archive *archive, int **order)
{
    size_t n = archive->space->local_length;
    TEMPORARY(bool, seen, n);
    if (archive->reading && archive->status == REKRY_OK)
        *order = array_of(n, sizeof **order);
    if (archive->status == REKRY_OK && !(seen && *order))
        archive->status = REKRY_NO_MEMORY;
    if (archive->status != REKRY_OK)
        return;
    archive_bytes(archive, *order, n * sizeof **order);
    for (size_t i = 0; i < n; i++) {
        size_t j = (size_t)(*order)[i];
        if (!archive_require(archive, j < n && !seen[j]))
            return;
        seen[j] = true;
    }
}

static void archive_count(Archive *archive, double *count)
{
    archive_real(archive, count);
    archive_require(archive, *count >= 0);
}

static void archive_pivots(Archive *archive, Lu *lu)
{
    bool ordered = lu->row;
    archive_flag(archive, &ordered);
    if (!ordered)
        return;
    lu->n = (int)archive->space->local_length;
    archive_permutation(archive, &lu->row);
    archive_permutation(archive, &lu->column);
    archive_flag(archive, &lu->dense);
    archive_flag(archive, &lu->packed);
    archive_count(archive, &lu->entries);
    archive_count(archive, &lu->operations);
    archive_require(archive, lu->entries <= (double)lu->n * (lu->n + 1));
}

void inverse_archive(Archive *archive, Inverse *inverse)
{
    archive_flag(archive, &inverse->analysed);
    if (!inverse->analysed || !archive_require(archive, archive->space->host))
        return;
    int rung = (int)inverse->rung;
    archive_int(archive, &rung, 0, RUNGS - 1);
    inverse->rung = (Rung)rung;
    archive_int(archive, &inverse->pattern_version, INT_MIN, INT_MAX);
    Accounts *accounts = &inverse->accounts;
    double *counts[] = {&inverse->apply_cost,   &inverse->iterations,  &inverse->product,
                        &accounts->direct_step, &accounts->rate[0],    &accounts->rate[1],
                        &accounts->rent,        &accounts->climb_rent, &accounts->weak_rows,
                        &accounts->served};
    for (size_t i = 0; i < sizeof counts / sizeof *counts; i++)
        archive_count(archive, counts[i]);
    for (int i = 0; i < RUNGS; i++)
        archive_count(archive, &accounts->price[i]);
    archive_require(archive, inverse->product > 0 && isfinite(accounts->price[rung]) &&
                                 isfinite(inverse->product));
    archive_permutation(archive, &inverse->arranged.row);
    archive_permutation(archive, &inverse->arranged.column);
    archive_pivots(archive, &inverse->lu);
    archive_flag(archive, &inverse->transposed);
    deflation_archive(archive, &inverse->recycled);
    archive_require(archive, inverse->recycled.z.count == inverse->recycled.w.count);
}
