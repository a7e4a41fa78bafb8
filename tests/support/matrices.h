/* Model matrices and seeded random numbers. Free each matrix with sparse_free. */
#ifndef TESTS_SUPPORT_MATRICES_H
#define TESTS_SUPPORT_MATRICES_H

#include "sparse/csr.h"

#include <stdint.h>

/* Ends the program if an allocation or a set-up step has failed. */
void must(bool succeeded, const char *what);
double *zeros(size_t count);

/* Uniform on [−1, 1) and on 0 … count − 1, from Vigna's splitmix64. */
double random_real(uint64_t *state);
int random_below(uint64_t *state, int count);

/* rhs(seed): the first n values of random_real from that state. */
void rhs_fill(double *b, int n, uint64_t seed);

/* Convection-diffusion on a side × side grid: centre 4 − shift, west and east −1 ∓ p, south and
 * north −1 ∓ q. */
Sparse make_cd(int side, double p, double q, double shift);

/* Six random off-diagonals, and a diagonal that is `small` in nine of the 900 rows. */
Sparse make_rand900(double small, double diagonal);

/* Upper bidiagonal of order 1000, with four small negative eigenvalues. */
Sparse make_bidiag(void);

/* Second differences on side^dimension interior points. */
Sparse make_laplacian(int dimension, int side);

/* The nonzero entries of an n × n array, stored by rows. */
Sparse make_dense(int n, const double *rows);

/* Read a file below the folder that REKRY_DATA names, and return false if it is not there. */
bool data_read_matrix(Sparse *matrix, const char *name);
bool data_read_vector(double *values, int n, const char *name);

#endif
