/* An assembled sparse matrix near the operator, which serves only as its preconditioner: when to
 * look for one, to renew it and to give it up. Every decision comes from counts (docs/strategy.md).
 */
#ifndef LINEAR_ASSEMBLED_APPROXIMATION_H
#define LINEAR_ASSEMBLED_APPROXIMATION_H

#include "linear/assembled/given.h"
#include "linear/assembled/inverse.h"
#include "recycle/ledger.h"
#include "sparse/probe/probe.h"

/* Up to this size, a whole Jacobian or a full Krylov space costs no more than a hard solve does. */
enum { SMALL_SYSTEM = 400 };

typedef enum {
    MATRIX_UNSEEN,   /* nothing is known */
    MATRIX_SURVEYED, /* it is known to be sparse or dense */
    MATRIX_SHELVED,  /* the pattern is known, but the matrix is not in use */
    MATRIX_IN_USE
} MatrixState;

/* It starts as {0}. */
typedef struct {
    MatrixState state;
    Survey survey;
    Probed probed;
    Inverse inverse;
    bool loaded; /* from an archive, which holds no factors */

    double origin;  /* the digest of the given pattern that all this goes back to, or 0 */
    bool assembled; /* the values are the user's */
    double doubt;   /* the best pace under the user's last values; it fades while probes stand in */

    Ledger ledger;    /* against a fresh matrix; while none is in use, against having one */
    double bare_pace; /* when it was last done without */
    double balance;   /* what it has saved beside that pace, in residual calls */
    int setbacks;     /* each makes the next attempt wait four times as long */
} Approximation;

/* How much of a matrix in use the caller knows to be that of the present operator. */
typedef enum { CURRENT_NOTHING, CURRENT_VALUES, CURRENT_FACTORS } Currency;

/* The system at hand. */
typedef struct {
    ProbeSite site; /* max_calls is what the solve has left; max_bytes is filled in here */
    const GivenMatrix *given;
    Span null_space;
    double decades; /* that the solve has yet to gain */
    bool urgent;    /* what there is has failed, so only the impossible is too dear */
    Currency current;
} Occasion;

extern const RekryOption *const approximation_options[];

static inline bool approximation_in_use(const Approximation *approximation)
{
    return approximation->state == MATRIX_IN_USE;
}

/* Whether the options and the vectors allow a matrix. `steered` says that the user has named a
 * method of their own. */
bool approximation_is_allowed(const Context *context, const GivenMatrix *given, bool steered);

/* Call at the start of each solve that the user asks for. */
RekryStatus approximation_begin(Approximation *approximation, Context *context, Span null_space,
                                bool allowed);

/* Enters calls that were made with the matrix, or without while none is in use. */
void approximation_enter(Approximation *approximation, const Context *context, double calls,
                         double decades);

/* Call when the norm has changed, and with it the pace of a solve without the matrix. */
static inline void approximation_forget_pace(Approximation *approximation)
{
    approximation->bare_pace = approximation->ledger.calls = approximation->ledger.decades = 0;
}

/* The pace at which a solve had better stop for a new matrix: 0 at once, INFINITY never. */
double approximation_slowest_pace(const Approximation *approximation, const Occasion *occasion);

static inline bool approximation_is_due(const Approximation *approximation,
                                        const Occasion *occasion)
{
    return ledger_pace(&approximation->ledger) >=
           approximation_slowest_pace(approximation, occasion);
}

/* Finds or refreshes the matrix, or gives it up. Only a fatal status is returned: a matrix that
 * cannot be had is done without, and the monitor is told. `before_probing` frees what the matrix
 * will outdate. */
RekryStatus approximation_renew(Approximation *approximation, const Occasion *occasion,
                                void (*before_probing)(void *), void *data);

/* Whether the next refresh by probes has a pattern to go by. */
static inline bool approximation_can_refresh(const Approximation *approximation)
{
    return approximation->state >= MATRIX_SHELVED && !approximation->assembled;
}

/* Takes the given pattern for the next refresh by probes. */
RekryStatus approximation_adopt(Approximation *approximation, Space *space,
                                const GivenMatrix *given);

/* Makes the factors those of the matrix plus diag(shift), where NULL is no shift. */
RekryStatus approximation_factorise(Approximation *approximation, const Occasion *occasion,
                                    const Vec *shift);

/* z ≈ matrix⁻¹·r. The user's preconditioner, or {0}, may serve in an inner iteration. */
void approximation_apply(Approximation *approximation, Vec *z, const Vec *r, Operator precond);

void approximation_free(Approximation *approximation, Context *context);
void approximation_archive(Archive *archive, Approximation *approximation);

#endif
