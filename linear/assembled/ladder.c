/* Which factors to solve with. It is a question of renting or buying: an inner iteration pays at
 * every application, and better factors are bought once that has cost as much as they do. */
#include "linear/assembled/ladder.h"

#include <math.h>
#include <string.h>

/* Times, in units of one entry of a product. bench/sparse/solving.c measures them. */
static const double row_time = 2, sparse_operation_time = 2.2, dense_operation_time = 0.15,
                    factor_entry_time = 18, solve_entry_time = 1.3, incomplete_operation_time = 13,
                    iteration_start_time = 2e4;

/* Until it is known better, an update serves this many applications, and the errors of an inner
 * iteration cost this share of a residual call. */
static const double usual_applications = 30, inexact_loss = 0.1;

/* An inner iteration on a diffusion takes this many products, times the root of the number of
 * points over which a disturbance spreads. Other equations take several times as many. */
static const double usual_iteration = 4, other_equations = 5;

/* Until the matrix is ordered, the price of complete factors is a guess that may be this many times
 * too high. A small one, in entries, is ordered in a moment. */
static const double guess_error = 3, small_matrix = 5e4;

/* The next rung is taken to cost this many times more to make, and to save a third of the work. */
static const double rung_growth = 6, rung_saving = 1. / 3;

/* A stuck iteration costs the caller about this many residual calls. That bounds what is spent on
 * one that no factors can help, as when a singular system has no solution. */
static const double stuck_calls = 200;

/* More fill makes each step dearer, so it only helps an iteration slower than this, in steps for
 * each digit. */
static const double slow_steps = 25;

/* Multigrid's set-up, its cycle, and its work for each digit, in products. */
static const double multigrid_price = 400, multigrid_step = 9, multigrid_rate = 35;

/* Its theory is that of second-order equations, whose diagonal is about half of each row. */
static const double elliptic_diagonal = 0.3;

static const double drop_tolerances[] = {
    [NO_FILL] = INFINITY, [SOME_FILL] = 1e-2, [MORE_FILL] = 1e-3, [MOST_FILL] = 1e-4};

static double room(const Inverse *inverse)
{
    return inverse->max_bytes - arranged_bytes(&inverse->arranged);
}

/* The pool leaves a solve its workspace, but not that of an iteration inside it. */
static double room_beside_iteration(const Inverse *inverse)
{
    enum { LEAST_VECTORS = 8 };
    return room(inverse) - LEAST_VECTORS * sizeof(double) * (double)inverse->arranged.block.rows;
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
    return work + iteration_start_time / inverse->product + inexact_loss * inverse->call_cost -
           inverse->accounts.direct_step;
}

/* A disturbance spreads across the mesh, unless the diagonal outweighs the rest of its row, as in a
 * short time step. With a share m of the row to spare, it fades within about 1/√m points. */
static double foresee_iteration(const Sparse *b, double across)
{
    double sum = 0;
    for (int i = 0; i < b->rows; i++) {
        double spare = 2 * b->value[b->start[i]] - 1;
        sum += sqrt(spare * across * across > 1 ? 1 / sqrt(spare) : across);
    }
    return usual_iteration * sum / b->rows;
}

/* Minimum degree takes as long as hundreds of products, so a guess comes first. Nested dissection
 * of a grid that w unknowns cut takes about 10·w³ operations, and a long grid is n/w² such. */
RekryStatus ladder_survey(Inverse *inverse, int width)
{
    const Sparse *b = &inverse->arranged.block;
    double sums[2 + 1] = {(double)sparse_entries(b) + row_time * b->rows};
    for (int i = 0; i < b->rows; i++)
        sums[1] += b->value[b->start[i]];
    TRY(sum_or_fault(&inverse->context->space, sums, 2));
    inverse->product = fmax(sums[0], 1) / inverse->halo.ranks;

    Accounts *accounts = &inverse->accounts;
    memset(accounts->price, 0, sizeof accounts->price);
    bool elliptic =
        accounts->weak_rows == 0 && sums[1] >= elliptic_diagonal * inverse->context->space.length;
    accounts->price[MULTIGRID] = inverse->halo.ranks > 1 && elliptic ? multigrid_price : INFINITY;
    double w = fmax(width, 1), n = b->rows;
    TRY(book_complete(inverse, fmin(10 * w * fmax(w * w, n), n * n * n / 3),
                      (double)sparse_entries(b), n < 2 * w));
    if (inverse->halo.ranks > 1) /* the blocks alone are no inverse, so they are a last resort */
        return REKRY_OK;
    double work = foresee_iteration(b, fmax(n / w, 16)) * (elliptic ? 1 : other_equations);
    double worth = usual_applications * saving(inverse, work);
    if (inverse->rung == COMPLETE || inverse->product < small_matrix ||
        accounts->price[COMPLETE] <= guess_error * worth)
        TRY(analyse_complete(inverse));
    if (inverse->lu.row && accounts->price[COMPLETE] <= worth)
        inverse->rung = COMPLETE;
    return REKRY_OK;
}

static RekryStatus make_incomplete(Inverse *inverse)
{
    Incomplete *ilu = &inverse->incomplete;
    TRY(common_status(&inverse->context->space, incomplete_factor(ilu, &inverse->arranged.block,
                                                                  drop_tolerances[inverse->rung],
                                                                  room_beside_iteration(inverse))));
    double entries = incomplete_entries(ilu);
    return book(inverse, inverse->rung, (ilu->operations + entries) * incomplete_operation_time,
                entries + 2 * row_time * ilu->n, &inverse->accounts.step);
}

static RekryStatus make_multigrid(Inverse *inverse)
{
    Space *space = &inverse->context->space;
    if (inverse->halo.ranks == 1)
        return REKRY_BREAKDOWN;
    TRY(common_status(space, multigrid_bytes(&inverse->arranged) > room_beside_iteration(inverse)
                                 ? REKRY_BREAKDOWN
                                 : REKRY_OK));
    inverse->accounts.step = multigrid_step;
    return multigrid_build(&inverse->multigrid, space, &inverse->arranged, &inverse->halo,
                           inverse->transposed) == REKRY_OK
               ? REKRY_OK
               : REKRY_BREAKDOWN;
}

static RekryStatus make_complete(Inverse *inverse, bool keep_pivots)
{
    Lu *lu = &inverse->lu;
    TRY(analyse_complete(inverse));
    if (!lu->row)
        return REKRY_NO_MEMORY;
    const Sparse *b = &inverse->arranged.block;
    TRY(common_status(&inverse->context->space,
                      keep_pivots ? lu_refactor(lu, b) : lu_factor(lu, b, room(inverse))));
    TRY(book_complete(inverse, lu->operations, lu->entries, lu->dense));
    inverse->accounts.step = inverse->accounts.direct_step;
    return REKRY_OK;
}

static RekryStatus make(Inverse *inverse, Rung rung, bool keep_pivots)
{
    if (rung != inverse->rung) {
        incomplete_free(&inverse->incomplete);
        multigrid_free(&inverse->multigrid);
        lu_drop_factors(&inverse->lu);
        deflation_free(&inverse->recycled);
        inverse->accounts.rate[0] = inverse->accounts.climb_rent = 0;
    }
    inverse->rung = rung;
    inverse->exact = rung == COMPLETE && inverse->halo.ranks == 1;
    TRY(rung == COMPLETE    ? make_complete(inverse, keep_pivots)
        : rung == MULTIGRID ? make_multigrid(inverse)
                            : make_incomplete(inverse));
    inverse->update_cost = inverse->accounts.price[rung];
    if (inverse->exact || inverse->apply_cost == 0)
        inverse->apply_cost = inverse->accounts.step * (inverse->exact ? 1 : 2 * usual_iteration);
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
        for (int fuller = rung; status == REKRY_NO_MEMORY && fuller < COMPLETE; fuller++)
            inverse->accounts.price[fuller] = INFINITY;
    }
    return status;
}

/* The rung that needs few iterations or none: complete factors, or multigrid on several ranks. */
static Rung remedy(const Inverse *inverse)
{
    return inverse->halo.ranks == 1 ? COMPLETE : MULTIGRID;
}

/* What was bought would have had to be bought again by now, so the rents fall by its price. */
RekryStatus ladder_factor(Inverse *inverse)
{
    Accounts *accounts = &inverse->accounts;
    accounts->rent = fmax(accounts->rent - accounts->price[remedy(inverse)], 0);
    accounts->climb_rent = fmax(accounts->climb_rent - rung_growth * inverse->update_cost, 0);
    Rung rung = is_open(inverse, inverse->rung) ? inverse->rung : NO_FILL;
    Rung below = rung == SOME_FILL ? NO_FILL : rung - 1;
    if (rung >= SOME_FILL && rung <= MOST_FILL && is_open(inverse, below) && accounts->served > 0 &&
        rung_growth * accounts->served < inverse->update_cost) /* the matrices have become easy */
        rung = below;
    accounts->served = 0;
    return settle(inverse, rung);
}

RekryStatus ladder_review(Inverse *inverse, double work, double digits, bool stuck)
{
    Accounts *accounts = &inverse->accounts;
    int next = (int)inverse->rung + 1;
    while (next < RUNGS && !is_open(inverse, next))
        next++;
    double price = next == COMPLETE ? accounts->price[next] : rung_growth * inverse->update_cost;
    bool slow = work > slow_steps * (accounts->step + 2) * digits;
    accounts->served += work;
    accounts->climb_rent += stuck ? work : slow ? rung_saving * work : 0;
    bool climbs = next < RUNGS && (stuck || next < COMPLETE) &&
                  accounts->climb_rent + (stuck ? stuck_calls * inverse->call_cost : 0) > price;

    Rung goal = remedy(inverse);
    if (inverse->rung < goal && is_open(inverse, goal)) {
        double saved = goal == COMPLETE ? saving(inverse, work) : work - multigrid_rate * digits;
        accounts->rent = fmax(accounts->rent + saved, 0);
        if (goal == COMPLETE && (climbs || guess_error * accounts->rent > accounts->price[goal]))
            TRY(analyse_complete(inverse));
        if (accounts->rent + (climbs ? price : 0) > accounts->price[goal])
            return settle(inverse, goal);
    }
    return climbs && is_open(inverse, next) ? settle(inverse, (Rung)next) : REKRY_OK;
}

void ladder_solve(Inverse *inverse, bool transposed, Vec *z, const Vec *r)
{
    if (inverse->rung == MULTIGRID)
        multigrid_cycle(&inverse->multigrid, inverse->arranged.block.rows, z->data, r->data);
    else if (inverse->rung != COMPLETE)
        incomplete_solve(&inverse->incomplete, transposed, z->data, r->data);
    else if (z != r)
        vec_copy(z, r);
    if (inverse->rung == COMPLETE)
        lu_solve(&inverse->lu, transposed, z->data);
}
