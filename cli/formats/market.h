/* Matrix Market files: Boisvert, Pozo and Remington, "The Matrix Market Exchange Formats". */
#ifndef CLI_FORMATS_MARKET_H
#define CLI_FORMATS_MARKET_H

#include "sparse/csr.h"

#include <stdio.h>

/* Reads a square matrix. `threads` is as for sparse_assemble. A failure leaves nothing to free. */
RekryStatus market_read_matrix(Sparse *matrix, const char *path, int threads, Message *message);

/* Reads vectors of n entries, which the file holds as columns or as a single row. Each becomes a
 * row of `vectors`, for sparse_copy_row. */
RekryStatus market_read_vectors(Sparse *vectors, const char *path, int n, Message *message);

/* Writes column after column. Values read back to the same bits. */
void market_write_array(FILE *file, const double *values, long long rows, long long columns);

/* Writes matrix·diag(divisors)⁻¹ by its entries, under a comment unless that is NULL. */
void market_write_matrix(FILE *file, const Sparse *matrix, const double *divisors,
                         const char *comment);

#endif
