/* Right-hand-side calls under each SUNDIALS package, with its stock solvers and with Rekry's.
 * Prints Markdown tables. Arguments keep only the package of that name, and the cases whose names
 * hold that word. */
#include "bench/integrators/packages.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Band LU is slow, and its counts hardly depend on the grid. */
enum { BAND_SIDE = 12 };

static bool all_finished = true;

/* Prints a cell, with the ratio to `stock` calls unless that is 0, and returns the calls. */
static long measure(Setting setting, LinearChoice linear, bool rekry_newton, long stock)
{
    setting.linear = linear;
    setting.rekry_newton = rekry_newton;
    double *u = malloc(sizeof *u * setting.transport.side * setting.transport.side);
    Effort effort = u ? package_run(&setting, u) : (Effort){0};
    free(u);
    all_finished = all_finished && effort.finished;
    if (!effort.finished)
        printf(" failed |");
    else if (stock > 0)
        printf(" %ld (%.2f) |", effort.calls, (double)effort.calls / (double)stock);
    else
        printf(" %ld |", effort.calls);
    fflush(stdout);
    return effort.calls;
}

static void print_row(const Case *chosen, Package package)
{
    Setting setting = case_setting(chosen, package);
    printf("| %s |", chosen->name);
    long stock = measure(setting, SPGMR_30, false, 0);
    measure(setting, REKRY_LINEAR, false, stock);
    if (package != KINSOL) {
        measure(setting, SPGMR_30, true, stock);
        measure(setting, REKRY_LINEAR, true, stock);
        setting.transport.side = BAND_SIDE;
        setting.side = SUN_PREC_NONE;
        measure(setting, BAND_LU, true, measure(setting, BAND_LU, false, 0));
    }
    printf("\n");
}

int main(int argc, char **argv)
{
    int tables = 0;
    for (Package package = 0; package < PACKAGES; package++) {
        if (argc > 3 || (argc > 1 && strcmp(argv[1], package_name(package)) != 0))
            continue;
        printf("%s| %s | SPGMR(30) | Rekry linear |%s\n", tables++ ? "\n" : "",
               package_name(package),
               package == KINSOL ? "\n|---|--:|--:|"
                                 : " Rekry Newton | Both | Band LU | Band LU, Rekry Newton |\n"
                                   "|---|--:|--:|--:|--:|--:|--:|");
        for (const Case *const *chosen = cases; *chosen; chosen++)
            if (argc < 3 || strstr((*chosen)->name, argv[2]))
                print_row(*chosen, package);
    }
    if (tables == 0)
        fprintf(stderr, "usage: %s [CVODE|ARKODE|IDA|KINSOL [WORD]]\n", argv[0]);
    return tables == 0 ? 2 : !all_finished;
}
