/* The flexible Arnoldi relation  A·Z = V·H̄,  Z = P⁻¹H·W,  behind GMRES and its deflated forms.
 * W is V itself, except in the leading columns that GCRO-DR carries. */
#ifndef LINEAR_KRYLOV_ARNOLDI_H
#define LINEAR_KRYLOV_ARNOLDI_H

#include "linear/krylov/hessenberg.h"
#include "linear/preconditioned_system.h"

typedef struct {
    System *system;
    int restart;
    Precision precision;
    Block v, z; /* Z is stored only if the system is flexible */
    Span w;     /* W's leading columns, where they are not V's */
    int kept;   /* columns that the cycle started with */
    Hessenberg problem;
    Matrix products; /* [U V]ᵀV, where U is the model's basis */
    Matrix residual; /* in the basis V, after a cycle */
    Vec *direction, *image;
    double norm_before; /* at the last check for stagnation */
    int cycles;
} Arnoldi;

#define ARNOLDI(name) __attribute__((cleanup(arnoldi_close))) Arnoldi name = {0}

RekryStatus arnoldi_open(Arnoldi *arnoldi, System *system, int restart, Precision precision);
void arnoldi_close(Arnoldi *arnoldi);

/* Starts from the k columns now in V and Z, with A·Z = V·leading, and from r, which is spoilt. */
RekryStatus arnoldi_start(Arnoldi *arnoldi, Matrix leading, Vec *r);

/* Starts from the k + 1 columns now in V, with A·Z = V·leading and the residual V·c. */
RekryStatus arnoldi_resume(Arnoldi *arnoldi, Matrix leading, const double *c);

/* Takes steps until H̄ has `size` columns, for which it returns REKRY_CONTINUE, or the solve ends.
 */
RekryStatus arnoldi_extend(Arnoldi *arnoldi, int size);

/* Adds the least-squares step to x, after arnoldi_extend returned `status`. If the result is
 * REKRY_CONTINUE, the new residual is in `residual` and, unless r is NULL, in r. */
RekryStatus arnoldi_finish(Arnoldi *arnoldi, RekryStatus status, Vec *x, Vec *r);

/* Extends to the full length, and finishes. */
RekryStatus arnoldi_cycle(Arnoldi *arnoldi, Vec *x, Vec *r);

/* W, listed in `storage`, which has room for a column of each step. */
Span arnoldi_sources(const Arnoldi *arnoldi, Vec **storage);

/* After a flexible cycle, for one more call of the preconditioner: what treating it as a fixed
 * linear map would add to the residual, as a share of the residual that the cycle started with. */
double arnoldi_variation(Arnoldi *arnoldi);

/* Offers the cycle to the system's learner, which may empty V unless `still_needed`. */
RekryStatus arnoldi_teach(Arnoldi *arnoldi, bool still_needed);

/* Whether a cycle that ended with this status left a relation that can be used. */
static inline bool arnoldi_is_sound(RekryStatus status)
{
    return status == REKRY_OK || status == REKRY_CONTINUE || status == REKRY_MAX_ITERATIONS;
}

#endif
