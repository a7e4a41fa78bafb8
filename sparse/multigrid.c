#define _GNU_SOURCE /* NOLINT: for dladdr */
#include "sparse/multigrid.h"

#include "core/text.h"
#include "core/threads.h"
#include "sparse/exchange.h"

#include <dlfcn.h>
#include <math.h>
#include <string.h>

/* The hierarchy's storage, in copies of the matrix. */
static const double hierarchy_size = 3;

/* It is never unloaded, since MPI and hypre may have left callbacks that point into it. */
static const HypreModule *open_module(const char *path)
{
    void *handle = NULL;
    IN_HOST_MODES(handle = dlopen(path, RTLD_NOW | RTLD_LOCAL | RTLD_NODELETE));
    if (!handle)
        return NULL;
    const HypreModule *module = dlsym(handle, HYPRE_MODULE_SYMBOL);
    dlclose(handle);
    return module && strcmp(module->version, REKRY_VERSION) == 0 ? module : NULL;
}

/* Looks beside the library, and then wherever the loader does. */
static const HypreModule *find_module(void)
{
    Dl_info library;
    const char *slash = dladdr(&hierarchy_size, &library) && library.dli_fname
                            ? strrchr(library.dli_fname, '/')
                            : NULL;
    int length = slash ? (int)(slash - library.dli_fname) + 1 : 0;
    size_t size = (size_t)length + sizeof HYPRE_MODULE_FILE;
    TEMPORARY(char, path, size);
    const HypreModule *module = NULL;
    if (slash && path) {
        text_format(path, size, "%.*s%s", length, library.dli_fname, HYPRE_MODULE_FILE);
        module = open_module(path);
    }
    return module ? module : open_module(HYPRE_MODULE_FILE);
}

/* The coarse matrices PᵀAP are right for a symmetric A. So the rows get the caller's units back,
 * but for a common factor, if a sample of entries shows those to be the more symmetric. */
static void weigh_rows(double *weight, Space *space, const Arranged *arranged)
{
    const Sparse *b = &arranged->block;
    double sums[3 + 1] = {0}, *logs = &sums[0], *scaled = &sums[1], *given = &sums[2];
    for (int i = 0; i < b->rows; i++) {
        *logs += log(fabs(arranged->scale[i]));
        size_t last = b->start[i + 1] - 1;
        int j = b->column[last];
        double ratio = fabs(b->value[last] / arranged_entry(b, j, i));
        if (isnormal(ratio)) {
            *scaled += fabs(log(ratio));
            *given += fabs(log(ratio * fabs(arranged->scale[j] / arranged->scale[i])));
        }
    }
    space_reduce(space, sums, 3);
    double typical = exp(*logs / space->length);
    for (int i = 0; i < b->rows; i++)
        weight[i] = *given < *scaled ? typical / fabs(arranged->scale[i]) : 1;
}

/* Joins the block and the halo, with the columns numbered in each rank's arranged order. */
static void join(Sparse *rows, const Arranged *arranged, const Halo *halo, const double *weight)
{
    const Exchange *exchange = halo->exchange;
    for (int k = 0; k < exchange->lent_count; k++)
        exchange->lent_values[k] = halo->first + halo->place[exchange->lent[k]];
    exchange_begin(exchange, false);
    exchange_end(exchange);
    const Sparse *b = &arranged->block;
    const Entry *entry = halo->entries, *end = entry + halo->count;
    size_t at = 0;
    for (int i = 0; i < b->rows; i++) {
        for (size_t k = b->start[i]; k < b->start[i + 1]; k++, at++) {
            rows->column[at] = halo->first + b->column[k];
            rows->value[at] = weight[i] * b->value[k];
        }
        for (; entry < end && entry->row == i; entry++, at++) {
            rows->column[at] = (int)exchange->ghost_values[entry->column];
            rows->value[at] = weight[i] * entry->value;
        }
        rows->start[i + 1] = at;
    }
}

RekryStatus multigrid_build(Multigrid *multigrid, Space *space, const Arranged *arranged,
                            const Halo *halo, bool transposed)
{
    int n = arranged->block.rows;
    size_t count = sparse_entries(&arranged->block) + halo->count;
    multigrid_free(multigrid);
    const HypreModule *module = find_module();
    double *weight = array_of((size_t)n, sizeof *weight);
    *multigrid = (Multigrid){module, .weight = weight, .transposed = transposed};
    TEMPORARY(size_t, start, n + 1);
    TEMPORARY(int, column, count);
    TEMPORARY(double, value, count);
    bool ready = module && weight && start && column && value;
    if (space_agree(space, ready ? REKRY_OK : REKRY_UNSUPPORTED) != REKRY_OK || !ready)
        return REKRY_UNSUPPORTED;
    weigh_rows(weight, space, arranged);
    Sparse rows = {n, n, start, column, value};
    join(&rows, arranged, halo, weight);
    ON_ONE_THREAD(multigrid->hierarchy = module->create(exchange_communicator(halo->exchange),
                                                        &rows, halo->first, transposed));
    return multigrid->hierarchy ? REKRY_OK : REKRY_UNSUPPORTED;
}

void multigrid_cycle(const Multigrid *multigrid, int rows, double *z, const double *r)
{
    for (int i = 0; i < rows; i++)
        z[i] = multigrid->transposed ? r[i] : multigrid->weight[i] * r[i];
    ON_ONE_THREAD(multigrid->module->cycle(multigrid->hierarchy, z, z));
    for (int i = 0; multigrid->transposed && i < rows; i++)
        z[i] *= multigrid->weight[i];
}

double multigrid_bytes(const Arranged *arranged)
{
    return hierarchy_size * arranged_bytes(arranged);
}

void multigrid_free(Multigrid *multigrid)
{
    if (multigrid->hierarchy)
        multigrid->module->destroy(multigrid->hierarchy);
    free(multigrid->weight);
    *multigrid = (Multigrid){0};
}
