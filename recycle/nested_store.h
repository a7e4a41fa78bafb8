/* The nested dynamic preconditioners of Deparis, Gerbeau and Vasseur, sections 2.2 to 2.5. Their
 * product P₁⁻¹P₂⁻¹… is an InverseModel that is never truncated, only restarted. */
#ifndef RECYCLE_NESTED_STORE_H
#define RECYCLE_NESTED_STORE_H

#include "recycle/inverse_model.h"

typedef struct {
    double gamma;
    Matrix core;
    Matrix guess; /* U·guess·Uᵀb is the least-squares solution in the level's Krylov space */
} NestedLevel;

typedef struct {
    InverseModel model;
    bool preconditions; /* in this solve; otherwise the store serves at most for guesses */
    int depth;
    bool full; /* a lesson found no room */
    Matrix guess;
    NestedLevel first; /* the store as it was at depth 1 */
} NestedStore;

extern const RekryOption *const nested_options[];

bool nested_guesses(const Options *options);

/* Whether the user has asked for the store, in either use. */
bool nested_is_named(const Options *options);

/* Applies the options at the start of a nonlinear or a stand-alone linear solve. `needed` turns the
 * store on, unless the user has said otherwise. */
RekryStatus nested_restart(NestedStore *store, const Options *options, bool nonlinear, bool needed);

/* Adds a level if the policy and the bounds allow. `room` is the most vectors it may hold. */
RekryStatus nested_learn(NestedStore *store, const Options *options, const Lesson *lesson,
                         int room);

/* y minimises ‖b − B·y‖ over the newest level's space, for the operator B of that time (6). */
void nested_guess(const NestedStore *store, Vec *y, const Vec *b);

void nested_free(NestedStore *store);
void nested_archive(Archive *archive, NestedStore *store);

#endif
