/* Rekry, PETSc and KINSOL on the built-in models, through the same code and protocol. */
#include "bench/workloads/sections.h"

#include <string.h>

static const char usage[] =
    "usage: workloads [SECTION]... [--set KEY=VALUE]... [--only WORKLOAD]... [--search]\n"
    "                 [--quick] [--shuffle] [--unseen] [--repeats N] [--plot FILE.svg]\n"
    "                 [--parameter NAME VALUE]\n"
    "Sections, all by default:\n"
    "  calls      residual calls and peak memory, against each peer's best set-up\n"
    "  ablation   Rekry with each part off in turn\n"
    "  sizes      the default against preset=plain, at half, once and twice the size\n"
    "  time       one thread against PETSc, also with a residual 20 times costlier\n"
    "Options:\n"
    "  --set      changes an option of Rekry\n"
    "  --parameter  changes one of the models', as in --only cube --parameter decades 4\n"
    "  --unseen   runs the three workloads that the defaults were not tuned on\n"
    "  --search   tries every set-up of the peers, not only the best on record\n"
    "  --quick    leaves out the slow runs: of the peers, all but PETSc's best on record\n"
    "  --shuffle  permutes the unknowns and the equations alike, with a fixed seed\n"
    "  --repeats  of each timed run, of which the fastest counts (3, or 1 if quick)\n"
    "  --plot     draws the calls section\n";

static const struct {
    const char *name;
    void (*print)(Bench *bench);
} sections[] = {{"calls", section_calls},
                {"ablation", section_ablation},
                {"sizes", section_sizes},
                {"time", section_time}};

enum { SECTION_COUNT = sizeof sections / sizeof *sections };

/* One bit for each section, or 0 if the name is none of theirs. */
static unsigned section_bit(const char *name)
{
    for (int i = 0; i < SECTION_COUNT; i++)
        if (strcmp(sections[i].name, name) == 0)
            return 1U << i;
    return 0;
}

int main(int argc, char **argv)
{
    Bench bench = {0};
    unsigned chosen = 0;
    for (int i = 1; i < argc; i++) {
        int taken = request_read(&bench.request, argv + i);
        if (taken)
            i += taken - 1;
        else if (section_bit(argv[i]))
            chosen |= section_bit(argv[i]);
        else if (strcmp(argv[i], "--unseen") == 0)
            bench.request.unseen = 1;
        else if (strcmp(argv[i], "--quick") == 0)
            bench.quick = 1;
        else if (strcmp(argv[i], "--search") == 0)
            bench.search = 1;
        else if (strcmp(argv[i], "--repeats") == 0 && argv[i + 1])
            bench.repeats = (int)read_number(argv[++i], 1, 100);
        else if (strcmp(argv[i], "--plot") == 0 && argv[i + 1])
            bench.plot = argv[++i];
        else
            return explain_usage(usage, argv[i]);
    }
    if (!bench.repeats)
        bench.repeats = bench.quick ? 1 : 3;
    if (chosen && bench.plot)
        chosen |= section_bit("calls");
    request_complete(&bench.request);
    for (int i = 0; i < SECTION_COUNT; i++)
        if (!chosen || chosen & section_bit(sections[i].name))
            sections[i].print(&bench);
    return bench.request.failures > 0;
}
