/* Prints the papers' experiments as Markdown tables. It counts calls, so load does not matter. */
#include "tests/support/paper_cases.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static const PaperTable *const tables[] = {&recycling_table, &flexible_table, &dynamic_table,
                                           &dfpi_table,      &rescue_table,   &tube_table};

static void print_figure(double figure)
{
    if (figure == STALLS)
        printf(" stalls |");
    else if (figure == DIVERGES)
        printf(" diverges |");
    else if (figure == 0)
        printf(" |");
    else
        printf(" %g |", figure);
}

static void print_measure(Measure measure)
{
    if (measure.status == REKRY_OK)
        print_figure(measure.count);
    else if (measure.status == REKRY_BAD_FILE)
        printf(" no data |");
    else
        printf(" %s after %d |", rekry_status_name(measure.status), measure.count);
}

/* BoostConv's is the row to which the paper gives the share 1, and it comes before the others. */
static void print_storage(const PaperCase *row, Storage storage, double *boostconv)
{
    *boostconv = row->paper == 1 ? storage.final : *boostconv;
    printf(" %d / %d |", storage.final, storage.peak);
    if (row->storage.peak > 0)
        printf(" %d / %d |", row->storage.final, row->storage.peak);
    else
        printf(" |");
    print_figure(storage.final > 0 ? round(100 * storage.final / *boostconv) / 100 : 0);
}

static void print_table(const PaperTable *table)
{
    printf("## %s\n\n| Problem | Method | Rekry | Prototype |%s Paper |\n", table->title,
           table->relative  ? " Residual calls | Share |"
           : table->storage ? " Final / peak storage | Prototype | Share of BoostConv's |"
                            : "");
    printf("|---|---|--:|--:|%s--:|\n", table->relative  ? "--:|--:|"
                                        : table->storage ? "--:|--:|--:|"
                                                         : "");
    double first = 0, boostconv = 0;
    for (const PaperCase *row = table->cases; row->problem; row++) {
        Measure measure = paper_run(row);
        bool opens = row == table->cases || row->problem != row[-1].problem;
        first = row == table->cases ? measure.count : first;
        printf("| %s | %s |", opens ? row->problem->name : "", row->method);
        print_measure(measure);
        print_figure(row->prototype);
        if (table->relative)
            printf(" %d | %.2f |", measure.residuals, measure.count / first);
        if (table->storage)
            print_storage(row, measure.storage, &boostconv);
        print_figure(row->paper);
        printf("\n");
        (void)fflush(stdout);
    }
    printf("\n");
}

int main(int argc, char **argv)
{
    int printed = 0;
    for (size_t i = 0; argc <= 2 && i < sizeof tables / sizeof(PaperTable *); i++)
        if (argc == 1 || strstr(tables[i]->title, argv[1])) {
            print_table(tables[i]);
            printed++;
        }
    if (printed == 0)
        (void)fputs("usage: papers [A WORD OF A TABLE'S TITLE]\n"
                    "The fracture systems are read from $REKRY_DATA/fracture.\n",
                    stderr);
    return printed > 0 ? 0 : 2;
}
