/* What a solver counts. */
#ifndef CORE_STATS_H
#define CORE_STATS_H

#include "core/status.h"

/* Checkpoints store statistics by name, so the list can change freely. */
#define COUNTERS(X)                                                                                \
    X(SOLVES, "solves", "Solves begun")                                                            \
    X(RESIDUALS, "residuals", "Residual calls, differences included")                              \
    X(MATVECS, "matvecs", "Products with A or J, refreshes and checks included")                   \
    X(NEWTON_ITERATIONS, "newton_iterations", "Nonlinear steps that took a linear solve")          \
    X(LINEAR_ITERATIONS, "linear_iterations", "Iterations of the linear method")                   \
    X(LINEAR_CYCLES, "linear_cycles", "Arnoldi cycles")                                            \
    X(PRECONDITIONER_CALLS, "preconditioner_calls", "Applications of the user's preconditioner")   \
    X(PRECONDITIONER_SETUPS, "preconditioner_setups", "Calls of the preconditioner's set-up")      \
    X(REFRESHES, "refreshes", "Matvecs spent on bringing a carried space up to date")              \
    X(BACKTRACKS, "backtracks", "Trial points that were turned down")                              \
    X(RETRIES, "retries", "Fresh starts: without what was carried, or with another globalisation") \
    X(REDUCTIONS, "reductions", "Sums over all ranks")                                             \
    X(ACCELERATED_STEPS, "acceleration.steps", "Steps that took one residual call and no solve")   \
    X(ACCELERATED_DECADES, "acceleration.decades", "Powers of ten by which they cut the residual") \
    X(PREDICTIONS, "predictor.used", "Solves that started from a prediction")                      \
    X(PREDICTIONS_REJECTED, "predictor.rejected", "Predictions that cost a call and were dropped") \
    X(PREDICTED_DECADES, "predictor.decades",                                                      \
      "Powers of ten by which predictions were nearer the root than the guesses")                  \
    X(JACOBIAN_DISCOVERIES, "jacobian.discoveries", "Searches for the sparse Jacobian's pattern")  \
    X(JACOBIAN_REFRESHES, "jacobian.refreshes", "Times that the sparse Jacobian got new values")   \
    X(JACOBIAN_PROBES, "jacobian.probes", "Residual calls or products spent on both")              \
    X(CHECKS, "checks", "Residual calls spent on the equations' scales, and on measuring noise")   \
    X(DFPI_RESCUES, "dfpi.rescues", "Times that DFPI went back to its best iterate")               \
    X(MODEL_COMPRESSIONS, "model.compressions", "Truncations of the inverse model")                \
    X(MODEL_DROPS, "model.drops", "Times that the guard emptied the inverse model")                \
    X(MODEL_SAVED, "model.saved",                                                                  \
      "Linear iterations saved by the inverse model, estimated from the rate without it")

#define GAUGES(X)                                                                                  \
    X(RESIDUAL_NORM, "residual_norm", "The true residual norm at the end of the last solve")       \
    X(TOLERANCE, "tolerance", "What that norm had to reach")                                       \
    X(CARRIED, "carried", "The dimension of what is carried to the next solve")                    \
    X(JACOBIAN_ENTRIES, "jacobian.entries", "Entries of the sparse Jacobian in use, or 0")         \
    X(GRADIENT_ERROR, "gradient.error", "The estimated relative error of the last gradient")       \
    X(DFPI_ACTIVE, "dfpi.dimension", "The dimension of the trouble space as DFPI last ended")      \
    X(DFPI_PEAK, "dfpi.peak", "The most that it was in that run, with the temporary space")        \
    X(MEMORY, "memory", "Storage held now, in vectors of doubles")                                 \
    X(PEAK_MEMORY, "peak_memory", "The most storage held so far, in vectors of doubles")

#define STAT_ID(id, name, help) STAT_##id,
typedef enum { COUNTERS(STAT_ID) GAUGES(STAT_ID) STAT_COUNT } Stat;
#undef STAT_ID

typedef struct {
    double now[STAT_COUNT];
    double before[STAT_COUNT]; /* when the last solve began */
} Stats;

/* The statistic of this name, or STAT_COUNT. */
Stat stat_find(const char *name);

#endif
