/* The ranks of a test: their vectors, and assertions that hold or fail on all of them at once. */
#ifndef TESTS_MPI_WORLD_H
#define TESTS_MPI_WORLD_H

#include "core/status.h"
#include "tests/support/check.h"

#include <stdbool.h>
#include <sundials/sundials_nvector.h>

enum { MAX_RANKS = 8 };

typedef struct {
    int rank, ranks;
    SUNContext context;
    long allreduces; /* calls of MPI_Allreduce; the tests' own go straight to PMPI */
    char label[256]; /* of the case in hand */
} World;

extern World world;

/* WHOLE is a serial vector, of which every rank has its own. */
typedef enum { PARALLEL, PLUS_X, MANY_VECTOR, WHOLE } Kind;
typedef enum { UNEVEN, FIRST_EMPTY, LAST_EMPTY } Split;
enum { PARALLEL_KINDS = WHOLE, SPLITS = 3 };

/* How a Parallel vector hides what it is. GLOBAL_DOT is a Serial one that sums over the ranks. */
typedef enum {
    UNDISGUISED,
    ONLY_REQUIRED,
    NO_ALLREDUCE,
    NO_COMMUNICATOR,
    GLOBAL_DOT,
    DISGUISES
} Disguise;

typedef struct {
    Kind kind;
    Split split;
    int length;
    Disguise disguise;
} Layout;

/* Goes through all kinds and splits as `turn` counts up. */
Layout layout_in_turn(int turn, int length);

/* The first entry of this rank, or the length for a rank past the last. */
int layout_start(Layout layout, int rank);

/* A vector of zeros. */
N_Vector layout_vector(Layout layout);

/* Between a vector and an array of all its entries. Gathering is collective. */
void gather(Layout layout, N_Vector v, double *all);
void scatter(Layout layout, const double *all, N_Vector v);

/* Names the case for the messages of failed assertions. */
void world_label(Layout layout, const char *format, ...) PRINTF_LIKE(2);

/* Whether to run that case. The long lists are dealt out among the runs on 2, 3 and 4 ranks, unless
 * the environment has REKRY_MPI_ALL. */
bool world_takes_case(void);

/* A rank that left a test alone would hang the others. */
void expect(bool condition, const char *format, ...) PRINTF_LIKE(2);
void expect_status(RekryStatus status, RekryStatus wanted, const char *message);
void expect_same_everywhere(double value, const char *name);
double world_largest(double value);

/* Copies word number `index` of an option, if it has that many. */
typedef char Word[64];
bool option_word_at(const char *key, int index, Word word);

int run_answer_tests(void);
int run_argument_tests(void);
int run_checkpoint_tests(void);
int run_derivative_tests(void);
int run_disguise_tests(void);
int run_fault_tests(void);
int run_given_tests(void);
int run_memory_tests(void);
int run_inverse_tests(void);
int run_reduction_tests(void);

#endif
