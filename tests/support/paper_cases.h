/* The experiments behind docs/results.md, which bench/papers prints and tests/test_papers checks.
 */
#ifndef TESTS_SUPPORT_PAPER_CASES_H
#define TESTS_SUPPORT_PAPER_CASES_H

#include "tests/support/rig.h"

enum { STALLS = -1, DIVERGES = -2 };

/* The dimension of DFPI's trouble space at the end, and at its peak with the temporary space. */
typedef struct {
    int final, peak;
} Storage;

typedef struct {
    RekryStatus status; /* REKRY_BAD_FILE if the problem's data is absent */
    int count;
    int residuals; /* calls of a nonlinear residual */
    Storage storage;
} Measure;

typedef struct PaperProblem PaperProblem;
struct PaperProblem {
    const char *name;
    Measure (*run)(const PaperProblem *problem, const char *settings);
    PrecondKind precond;
    double parameters[4];
    const char *settings; /* before the case's own */
    bool lengthy;         /* tested only if REKRY_TEST_LENGTHY is set */
};

typedef struct {
    const PaperProblem *problem; /* NULL ends a table */
    const char *method;
    const char *settings;
    int prototype; /* the count of an independent NumPy prototype, STALLS, or 0 if there is none */
    double paper;  /* the paper's figure, or 0 */
    Storage storage; /* the prototype's, or zeros */
    int margin;      /* on the count, in per cent, where that is not the usual 5 */
    bool or_fewer;   /* Rekry departs from the prototype, and need only be no worse */
} PaperCase;

typedef struct {
    const char *title;
    const PaperCase *cases;
    bool relative; /* the paper gives each count as a share of the first case's */
    bool storage;  /* the paper gives the storage, as a share of BoostConv's */
} PaperTable;

extern const PaperTable recycling_table, flexible_table, dynamic_table, tube_table, dfpi_table,
    rescue_table;

Measure paper_run(const PaperCase *paper_case);

/* The count of a linear solve that has met `tolerance` by the rig's own residual. */
Measure measure_of(Outcome outcome, double tolerance);

#endif
