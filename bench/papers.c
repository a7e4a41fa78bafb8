/* Prints the papers' experiments as Markdown tables. It counts calls, so load does not matter. */
#include "tests/support/paper_cases.h"

#include <stdio.h>
#include <string.h>

static const PaperTable *const tables[] = {&recycling_table, &flexible_table, &dynamic_table,
                                           &tube_table};

static void print_figure(double figure)
{
    if (figure == STALLS)
        printf(" stalls |");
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

static void print_table(const PaperTable *table)
{
    printf("## %s\n\n| Problem | Method | Rekry | Prototype |%s Paper |\n", table->title,
           table->relative ? " Residual calls | Share |" : "");
    printf("|---|---|--:|--:|%s--:|\n", table->relative ? "--:|--:|" : "");
    double first = 0;
    for (const PaperCase *row = table->cases; row->problem; row++) {
        Measure measure = paper_run(row);
        bool opens = row == table->cases || row->problem != row[-1].problem;
        first = row == table->cases ? measure.count : first;
        printf("| %s | %s |", opens ? row->problem->name : "", row->method);
        print_measure(measure);
        print_figure(row->prototype);
        if (table->relative)
            printf(" %d | %.2f |", measure.residuals, measure.count / first);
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
