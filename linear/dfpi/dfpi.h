/* Deflated fixed-point iterations: Kalfoun, Pierrot and Cagnol, "DFPI, a unified framework for
 * deflated linear solvers", whose equation numbers are used here, and "A thorough analysis of
 * deflation techniques applied to CFD", which adds the just-in-time recruitment and the rescue.
 *
 * Each file below calls only those before it. Projections and recruitments are descriptors. */
#ifndef LINEAR_DFPI_DFPI_H
#define LINEAR_DFPI_DFPI_H

#include "core/dense.h"
#include "linear/preconditioned_system.h"
#include "recycle/trouble_space.h"

typedef struct Dfpi Dfpi;

static const double stall_gain = 1e-4; /* the least share of the residual that counts as progress */

/* Makes the residual orthogonal to some rows of [Y Z] along the leading `columns` of the space, and
 * to C along the others. */
typedef struct {
    int first_row, rows, columns;
} Obliquity;

typedef struct {
    Obliquity (*obliquity)(const TroubleSpace *space); /* NULL for least squares */
    bool preconditioned;                               /* it is taken on P⁻¹A in place of A */
    bool takes_tests;                                  /* the user's Y */
} Projection;

typedef struct {
    RekryStatus (*recruit)(Dfpi *dfpi); /* after each step; it must see that T does not overflow */
    bool lengths_in_x;                  /* it compares increments by ‖d‖, not by ‖Ad‖ */
    bool flushes;                       /* it projects on T before clearing it */
    bool idle;                          /* it recruits nothing, so there is no rescue either */
    bool windowed;                      /* it makes room for itself at the storage cap */
    bool rpm;                           /* its own projection is the preconditioned Galerkin one */
    bool additive;                      /* the step is RPM's additive one */
} Recruitment;

/* What is carried between systems. It starts as {0}. */
typedef struct {
    TroubleSpace space;
    double relaxation; /* ω, or 0 if it is not known */
    int seeds;         /* how many of the user's vectors were offered to the space */
    int iterations;    /* that went into the space */
    bool left;         /* C = P⁻¹A·Z */

    Matrix inverse; /* of an oblique projection's YᵀC, with no data if that has changed */
    const Projection *prepared; /* for the deflated preconditioner, until the next start */
} DfpiMemory;

struct Dfpi {
    System *system;
    DfpiMemory *memory;
    TroubleSpace *space; /* the memory's */
    const Projection *projection;
    const Recruitment *recruitment;
    Operator matrix, precond; /* of the system that is iterated on; the second may be {0} */
    Operator step;            /* the matrix again, for a z that is added to the iterate */
    double shown;             /* the caller's norm of a residual of length 1 */
    bool after;               /* the projection follows the step */
    double relaxation;        /* ω, or 0 if it is ours to choose */
    Span seeds;               /* the user's vectors, as many as fit */
    int cap, depth;           /* the most active columns, and the most of T */
    int peak;                 /* the most that there have been of both */
    double alarm;             /* the growth of the residual that calls for a rescue */

    Iterate iterate;
    Matrix coordinates;   /* holds the iterate's arrays and the next two */
    double *coefficients; /* of the latest projection */
    double *increment;    /* the iterate's move since the last one was recorded */
    Vec *residual, *product;

    Matrix increments; /* d₀, d₁, … since T was last cleared, in the space's coordinates */
    int recorded;
    int window_start; /* the columns before it do not belong to the moving window */
    int stage;        /* the recruitment's own count */
    bool exhausted;   /* the last step added nothing to the space */
    bool stuck;       /* and T was empty, so the projection will undo that step */

    double least;        /* the iterate's smallest norm, in units */
    double earlier;      /* the best norm at the last test for a stall */
    int next_stall_test; /* in iterations */
    Vec *best_x, *best_r;
    double best_norm; /* of those, which are saved only when the base is about to get worse */
};

#define DFPI(name) __attribute__((cleanup(dfpi_close))) Dfpi name = {0}

/* iterate.c */

/* Makes (x, r) the iterate, where r has length 1 in `unit`s. The space is yet to be settled. */
void dfpi_reset(Dfpi *dfpi, Vec *x, Vec *r, double unit);

/* z = ω·P⁻¹·source, in units. */
void dfpi_precondition(const Dfpi *dfpi, Vec *z, const Vec *source);

/* Absorbs z = ω·P⁻¹·source and its image into T, with their coordinates in h. */
RekryStatus dfpi_probe(Dfpi *dfpi, Operator matrix, const Vec *source, double *h);

/* Moves the iterate to the base, which is the least squares projection on Z and T together. */
void dfpi_flush(Dfpi *dfpi);

/* Measures the next increment from where the iterate is now. */
void dfpi_restart_increment(Dfpi *dfpi);

/* Counts an iteration, and judges the iterate. */
RekryStatus dfpi_judge(Dfpi *dfpi);

/* Saves the base if it is the best so far, and goes back to the best one. */
RekryStatus dfpi_save_best(Dfpi *dfpi);
bool dfpi_restore_best(Dfpi *dfpi);

/* projection.c */
extern const RekryOption dfpi_projection_option;
const Projection *dfpi_projection(const System *system, const Recruitment *recruitment);

/* Moves the iterate to x + Q·(x∞ − x), over the active columns. */
RekryStatus dfpi_project(Dfpi *dfpi);

/* Turns the projected residual into the one that RPM's additive step takes. */
RekryStatus dfpi_make_additive(const Dfpi *dfpi, Vec *residual);

/* recruitment.c */
extern const RekryOption dfpi_recruitment_option, dfpi_stability_option;
const Recruitment *dfpi_recruitment(const Options *options);

/* Makes the span of `vectors`, in the coordinates of the columns from `first` on, those columns'
 * successors, as far as the cap allows. It clears T, and overwrites `vectors`. */
RekryStatus dfpi_admit(Dfpi *dfpi, int first, Matrix vectors);
RekryStatus dfpi_admit_all(Dfpi *dfpi);
RekryStatus dfpi_clear(Dfpi *dfpi);

/* The Ritz vectors of H̄ whose |μ| is at least `modulus`, and whose residual is at most `residual`,
 * by falling modulus. Takes 5. */
Matrix dfpi_ritz_vectors(Scratch *scratch, Matrix hessenberg, double modulus, double residual);

/* rescue.c: Arnoldi's process in place of Richardson's steps. */
RekryStatus dfpi_calibrate(Dfpi *dfpi);
RekryStatus dfpi_rescue(Dfpi *dfpi);
RekryStatus dfpi_cycle_at_cap(Dfpi *dfpi);

/* carry.c */
extern const RekryOption dfpi_keep_option;

/* dfpi_reset, with the carried space and the user's brought up to date, and settled. */
RekryStatus dfpi_start(Dfpi *dfpi, Vec *x, Vec *r, double unit);

void dfpi_memory_archive(Archive *archive, void *carried);
void dfpi_memory_free(void *carried);

/* setup.c */
extern const RekryOption *const dfpi_options[], dfpi_rescue_option;
RekryStatus dfpi_open(Dfpi *dfpi, DfpiMemory *memory, System *system);
void dfpi_close(Dfpi *dfpi);

/* dfpi.c: one run of the loop on dfpi->matrix: adds to x, spoils r, and sets system->norm. */
RekryStatus dfpi_iterate(Dfpi *dfpi, Vec *x, Vec *r);

#endif
