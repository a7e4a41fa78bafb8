/* All that a nonlinear solver has learned, apart from what its linear solves carry. */
#ifndef NONLINEAR_STATE_EXPERIENCE_H
#define NONLINEAR_STATE_EXPERIENCE_H

#include "nonlinear/coupling/history.h"
#include "nonlinear/state/problem.h"
#include "recycle/backoff.h"
#include "recycle/predictor.h"

/* The size of each field in u and in F: the largest seen, and the one that the weights rest on. */
typedef struct {
    double u[MAX_FIELDS], f[MAX_FIELDS];
} FieldSizes;

/* The numbers, which a copy preserves. */
typedef struct {
    FieldSizes seen, weighed;
    double reference_norm; /* ‖F(guess)‖ when it was last evaluated */
    double compliance;     /* ‖root − guess‖/‖F(guess)‖ in recent solves */
    double start_norm;     /* ‖F‖ where the last solve started */
    double rounding_floor; /* of ‖f‖, if the last solve ended there */
    double curvature;      /* ‖f‖ after an exact Newton step, over ‖f‖² before it */
    double relaxation;     /* Aitken's last factor */
    int setup_age; /* Newton steps since the preconditioner was set up, from 1; 0 if never */
    Backoff acceleration;
    bool rescaled; /* solves have needed each unknown scaled by its own size */
} Habits;

/* It starts as {0}. */
typedef struct {
    Habits habits;
    Predictor predictor;
    Secants secants; /* IQN-ILS's */
    CouplingHistory coupling;

    /* What taking back the last solve returns to. */
    bool reversible;
    Habits habits_before;
} Experience;

/* Marks the state that a rejection of the coming solve returns to. */
void experience_mark(Experience *experience);
RekryStatus experience_rewind(Experience *experience);

void experience_free(Experience *experience);
void experience_archive(Archive *archive, Experience *experience);

#endif
