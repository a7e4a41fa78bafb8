/* GMRES(m) and FGMRES(m): Saad, "A flexible inner-outer preconditioned GMRES algorithm". */
#include "linear/krylov/gmres.h"

#include "linear/krylov/arnoldi.h"
#include "linear/method.h"

#include <limits.h>

int gmres_restart(const System *system, int usual)
{
    return system_restart(system, usual, (system->precision == SINGLE ? 0.5 : 1) + system->flexible,
                          0);
}

RekryStatus gmres_cycles(System *system, int restart, int cycles, Vec *x, Vec *r)
{
    ARNOLDI(arnoldi);
    TRY(arnoldi_open(&arnoldi, system, restart, system->precision));
    RekryStatus status = REKRY_CONTINUE;
    for (int cycle = 0; status == REKRY_CONTINUE && cycle < cycles; cycle++) {
        double before = system->norm;
        TRY(arnoldi_start(&arnoldi, (Matrix){0}, r));
        status = arnoldi_cycle(&arnoldi, x, r);
        if (arnoldi_is_sound(status))
            TRY(arnoldi_teach(&arnoldi, false));
        if (status == REKRY_CONTINUE && system->norm >= before && cycle + 1 < cycles)
            return REKRY_STAGNATED; /* the next cycle would repeat this one */
    }
    return status;
}

static RekryStatus solve(void *carried, System *system, Vec *x, Vec *r)
{
    (void)carried;
    return gmres_cycles(system, gmres_restart(system, GMRES_USUAL_RESTART), INT_MAX, x, r);
}

const LinearMethod gmres_method = {"gmres", .teaches = true, .solve = solve};
