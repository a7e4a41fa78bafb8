/* Which factors to solve with. It is a question of renting or buying: an inner iteration pays at
 * every application, and better factors are bought once that has cost as much as they do. */
#include "linear/assembled/ladder.h"

#include <math.h>
#include <string.h>

/* Times, in units of one entry of a product. bench/sparse/solving.c measures them. */
static const double row_time = 2, sparse_operation_time = 1, dense_operation_time = 0.1,
                    factor_entry_time = 4, solve_entry_time = 1, incomplete_operation_time = 10;

/* Until it is known better, an update serves this many applications, an inner iteration takes this
 * many products, and its errors cost this share of a residual call. */
static const double usual_applications = 20, usual_iteration = 30, inexact_loss = 0.1;

/* The next rung is taken to cost this many times more to make, and to save a third of the work. */
static const double rung_growth = 4, rung_saving = 1. / 3;

/* More fill makes each step dearer, so it only helps an iteration slower than this, in steps for
 * each digit. */
static const double slow_steps = 25;

static const double drop_tolerances[] = {
    [NO_FILL] = INFINITY, [SOME_FILL] = 1e-2, [MORE_FILL] = 1e-3, [MOST_FILL] = 1e-5};

static double room(const Inverse *inverse)
{
    return inverse->max_bytes - arranged_bytes(&inverse->arranged);
}

/* Records the mean rank's times for an update and for a solve, in products. */
static RekryStatus book(Inverse *inverse, Rung rung, double update, double solve, double *step)
{
    double sums[2 + 1] = {update, solve}, unit = inverse->product * inverse->halo.ranks;
    TRY(sum_or_fault(&inverse->context->space, sums, 2));
    inverse->accounts.price[rung] = sums[0] / unit;
    *step = sums[1] / unit;
    return REKRY_OK;
}

static RekryStatus book_complete(Inverse *inverse, double operations, double entries, bool dense)
{
    return book(inverse, COMPLETE,
                operations * (dense ? dense_operation_time : sparse_operation_time) +
                    entries * factor_entry_time,
                entries * solve_entry_time + 2 * row_time * inverse->arranged.block.rows,
                &inverse->accounts.direct_step);
}

/* Replaces the guess at the price of complete factors by their counts. */
static RekryStatus analyse_complete(Inverse *inverse)
{
    Lu *lu = &inverse->lu;
    if (lu->row)
        return REKRY_OK;
    RekryStatus status = lu_analyse(lu, &inverse->arranged.block, room(inverse));
    status = common_status(&inverse->context->space,
                           lu_bytes(lu) > room(inverse) ? REKRY_NO_MEMORY : status);
    if (status == REKRY_OK)
        return book_complete(inverse, lu->operations, lu->entries, lu->dense);
    lu_free(lu);
    inverse->accounts.price[COMPLETE] = INFINITY;
    return status == REKRY_NO_MEMORY ? REKRY_OK : status;
}

/* What an application by complete factors saves over one that takes `work`. */
static double saving(const Inverse *inverse, double work)
{
    return work + inexact_loss * inverse->call_cost - inverse->accounts.direct_step;
}

/* Minimum degree takes as long as hundreds of products, so a guess comes first. Nested dissection
 * of a grid that w unknowns cut takes about 10·w³ operations, and a long grid is n/w² such. */
RekryStatus ladder_survey(Inverse *inverse, int width)
{
    const Sparse *b = &inverse->arranged.block;
    double sums[1 + 1] = {(double)sparse_entries(b) + row_time * b->rows};
    TRY(sum_or_fault(&inverse->context->space, sums, 1));
    inverse->product = fmax(sums[0], 1) / inverse->halo.ranks;

    Accounts *accounts = &inverse->accounts;
    memset(accounts->price, 0, sizeof accounts->price);
    accounts->price[MULTIGRID] = INFINITY;
    double w = width, n = b->rows, budget = usual_applications * usual_iteration;
    TRY(book_complete(inverse, fmin(10 * w * fmax(w * w, n), n * n * n / 3),
                      (double)sparse_entries(b), n < 2 * w));
    if (inverse->halo.ranks > 1) /* the blocks alone are no inverse, so they are a last resort */
        return REKRY_OK;
    budget += usual_applications * inexact_loss * inverse->call_cost;
    if (inverse->rung == COMPLETE || accounts->price[COMPLETE] <= rung_growth * budget)
        TRY(analyse_complete(inverse));
    if (inverse->lu.row &&
        accounts->price[COMPLETE] <= usual_applications * saving(inverse, usual_iteration))
        inverse->rung = COMPLETE;
    return REKRY_OK;
}

static RekryStatus make_incomplete(Inverse *inverse)
{
    Incomplete *ilu = &inverse->incomplete;
    TRY(common_status(&inverse->context->space,
                      incomplete_factor(ilu, &inverse->arranged.block,
                                        drop_tolerances[inverse->rung], room(inverse))));
    double entries = incomplete_entries(ilu);
    return book(inverse, inverse->rung, (ilu->operations + entries) * incomplete_operation_time,
                entries + 2 * row_time * ilu->n, &inverse->accounts.step);
}

static RekryStatus make_complete(Inverse *inverse, bool keep_pivots)
{
    Lu *lu = &inverse->lu;
    TRY(analyse_complete(inverse));
    if (!lu->row)
        return REKRY_NO_MEMORY;
    RekryStatus status = (keep_pivots ? lu_refactor : lu_factor)(lu, &inverse->arranged.block);
    TRY(common_status(&inverse->context->space,
                      lu_bytes(lu) > room(inverse) ? REKRY_NO_MEMORY : status));
    TRY(book_complete(inverse, lu->operations, lu->entries, lu->dense));
    inverse->accounts.step = inverse->accounts.direct_step;
    return REKRY_OK;
}

static RekryStatus make(Inverse *inverse, Rung rung, bool keep_pivots)
{
    if (rung != inverse->rung) {
        incomplete_free(&inverse->incomplete);
        lu_drop_factors(&inverse->lu);
        deflation_free(&inverse->recycled);
        inverse->accounts.rate[0] = inverse->accounts.climb_rent = 0;
    }
    inverse->rung = rung;
    inverse->exact = rung == COMPLETE && inverse->halo.ranks == 1;
    TRY(rung == COMPLETE ? make_complete(inverse, keep_pivots) : make_incomplete(inverse));
    inverse->update_cost = inverse->accounts.price[rung];
    if (inverse->exact || inverse->apply_cost == 0)
        inverse->apply_cost = inverse->exact ? inverse->accounts.step : usual_iteration;
    return REKRY_OK;
}

RekryStatus ladder_restore(Inverse *inverse)
{
    return make(inverse, inverse->rung, true);
}

static bool is_open(const Inverse *inverse, int rung)
{
    return isfinite(inverse->accounts.price[rung]);
}

/* Tries the rungs from `first` up, and then down, and closes those that fail. */
static RekryStatus settle(Inverse *inverse, Rung first)
{
    RekryStatus status = REKRY_NO_MEMORY;
    for (int k = 0; k < RUNGS; k++) {
        int rung = (int)first + k < RUNGS ? (int)first + k : RUNGS - 1 - k;
        if (!is_open(inverse, rung))
            continue;
        status = make(inverse, (Rung)rung, false);
        if (status != REKRY_BREAKDOWN && status != REKRY_NO_MEMORY)
            return status;
        inverse->accounts.price[rung] = INFINITY;
        for (int fuller = rung; status == REKRY_NO_MEMORY && fuller <= MOST_FILL; fuller++)
            inverse->accounts.price[fuller] = INFINITY;
    }
    return status;
}

RekryStatus ladder_factor(Inverse *inverse)
{
    Accounts *accounts = &inverse->accounts;
    accounts->rent = fmax(accounts->rent - accounts->price[COMPLETE] / 2, 0);
    accounts->climb_rent /= 2;
    if (inverse->rung != COMPLETE)
        lu_drop_factors(&inverse->lu);
    bool fell = !is_open(inverse, COMPLETE) && inverse->rung == COMPLETE;
    return settle(inverse, fell ? NO_FILL : inverse->rung);
}

RekryStatus ladder_review(Inverse *inverse, double work, double digits, bool stuck)
{
    Accounts *accounts = &inverse->accounts;
    if (inverse->rung == COMPLETE)
        return REKRY_OK;
    int next = (int)inverse->rung + 1;
    while (next < RUNGS && !is_open(inverse, next))
        next++;
    double price = rung_growth * accounts->price[inverse->rung];
    bool slow = stuck || work > slow_steps * (accounts->step + 2) * digits;
    accounts->climb_rent += slow ? rung_saving * work : 0;
    bool climbs =
        next < COMPLETE ? stuck || accounts->climb_rent > price : stuck && next == COMPLETE;

    if (inverse->halo.ranks == 1 && is_open(inverse, COMPLETE)) {
        accounts->rent = fmax(accounts->rent + saving(inverse, work), 0);
        if (climbs || rung_growth * accounts->rent > accounts->price[COMPLETE])
            TRY(analyse_complete(inverse));
        if (inverse->lu.row && accounts->rent + (climbs ? price : 0) > accounts->price[COMPLETE])
            return settle(inverse, COMPLETE);
    }
    return climbs && is_open(inverse, next) ? settle(inverse, (Rung)next) : REKRY_OK;
}

void ladder_solve(Inverse *inverse, bool transposed, Vec *z, const Vec *r)
{
    if (inverse->rung != COMPLETE) {
        incomplete_solve(&inverse->incomplete, transposed, z->data, r->data);
        return;
    }
    if (z != r)
        vec_copy(z, r);
    lu_solve(&inverse->lu, transposed, z->data);
}
