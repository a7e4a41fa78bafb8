/* All that a nonlinear solver has learned, apart from what its linear solves carry. */
#ifndef NONLINEAR_STATE_EXPERIENCE_H
#define NONLINEAR_STATE_EXPERIENCE_H

#include "nonlinear/coupling/history.h"
#include "nonlinear/state/problem.h"
#include "recycle/backoff.h"
#include "recycle/ledger.h"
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
    Backoff rising;       /* of the watchdog's leave for ‖f‖ to rise */
    Ledger setup_ledger;  /* of the user's preconditioner */
    double noise;         /* measured in F, beside its terms; 0 if none was found */
    double scales_credit; /* residual calls for which row_scales may yet serve */
} Habits;

enum { WEIGHT_OF_F, WEIGHT_OF_U };

/* It starts as {0}. */
typedef struct {
    Habits habits;
    Predictor predictor;
    Secants secants; /* IQN-ILS's */
    CouplingHistory coupling;
    Block row_scales;   /* none, or the reciprocal size of each equation's terms */
    Block weights;      /* none, or measured scales that solves have needed as their weights */
    Block setup_point;  /* none, or u and F at the last set-up of the user's preconditioner */
    bool repeats_setup; /* it has been loaded, so the next set-up is at that point */

    /* What taking back the last solve returns to. */
    bool reversible;
    Habits habits_before;
    Block row_scales_before; /* if that solve has replaced them */
    bool replaced_scales;
} Experience;

/* Marks the state that a rejection of the coming solve returns to. */
void experience_mark(Experience *experience);

/* Puts row_scales aside for a rejection, the first time in a solve. */
void experience_replace_scales(Experience *experience);

RekryStatus experience_rewind(Experience *experience);

void experience_free(Experience *experience);
void experience_archive(Archive *archive, Experience *experience);

#endif
