/* Unknowns by their distance from one end of the graph of A + Aᵀ.
 *
 * In that order, incomplete factors are good however the caller numbered the unknowns, and a row
 * seldom waits for the one just before: Cuthill and McKee, "Reducing the bandwidth of sparse
 * symmetric matrices". And each level cuts the graph in two: George and Liu, "An automatic nested
 * dissection algorithm for irregular finite element problems". */
#include "sparse/arranged.h"

/* A vertex with this many times the mean degree would make all others its near neighbours. */
enum { DENSE_RATIO = 10 };

/* Minimum degree does as well as further cuts, and as well as any in a part of fewer unknowns. */
enum { CUTS = 4, SMALLEST_PART = 200 };

typedef struct {
    size_t *start;
    int *neighbour; /* with repeats */
    bool *seen;
} Graph;

static void graph_close(Graph *graph)
{
    free(graph->start);
    free(graph->neighbour);
    free(graph->seen);
}

#define GRAPH(name) __attribute__((cleanup(graph_close))) Graph name = {0}

static size_t degree(const Graph *graph, int i)
{
    return graph->start[i + 1] - graph->start[i];
}

static void symmetrise(Graph *graph, const Sparse *a)
{
    size_t *next = graph->start + 1;
    for (int i = 0; i < a->rows; i++) {
        next[i + 1] += a->start[i + 1] - a->start[i];
        for (size_t k = a->start[i]; k < a->start[i + 1]; k++)
            next[a->column[k] + 1]++;
    }
    for (int i = 0; i < a->rows; i++)
        next[i + 1] += next[i];
    for (int i = 0; i < a->rows; i++)
        for (size_t k = a->start[i]; k < a->start[i + 1]; k++) {
            graph->neighbour[next[i]++] = a->column[k];
            graph->neighbour[next[a->column[k]]++] = i;
        }
}

/* The dense vertices start as seen, so that no search passes through them. */
static RekryStatus graph_open(Graph *graph, const Sparse *a)
{
    size_t n = (size_t)a->rows;
    *graph = (Graph){array_of(n + 1, sizeof(size_t)), array_of(2 * sparse_entries(a), sizeof(int)),
                     array_of(n, sizeof(bool))};
    if (!graph->start || !graph->neighbour || !graph->seen)
        return REKRY_NO_MEMORY;
    symmetrise(graph, a);
    for (size_t i = 0; i < n; i++)
        graph->seen[i] = degree(graph, (int)i) * n > DENSE_RATIO * graph->start[n];
    return REKRY_OK;
}

typedef struct {
    int count, width;
    int far_end;            /* of least degree in the last level */
    int cut_first, cut_end; /* the level that parts the most pairs for its size */
} Levels;

/* Lists the root's component breadth first. The cut needs the `size` of that component. */
static Levels search(const Graph *graph, int root, int size, int *list)
{
    Levels levels = {1};
    list[0] = root;
    graph->seen[root] = true;
    double best = 0;
    for (int first = 0, end = 1; first < end; first = end, end = levels.count) {
        levels.width = end - first > levels.width ? end - first : levels.width;
        levels.far_end = list[first];
        double parted = (double)first * (size - end) / (end - first);
        if (parted > best) {
            best = parted;
            levels.cut_first = first;
            levels.cut_end = end;
        }
        for (int at = first; at < end; at++) {
            int i = list[at];
            if (degree(graph, i) < degree(graph, levels.far_end))
                levels.far_end = i;
            for (size_t k = graph->start[i]; k < graph->start[i + 1]; k++)
                if (!graph->seen[graph->neighbour[k]]) {
                    graph->seen[graph->neighbour[k]] = true;
                    list[levels.count++] = graph->neighbour[k];
                }
        }
    }
    return levels;
}

static Levels search_from_an_end(const Graph *graph, int member, int *list)
{
    Levels levels = search(graph, member, 0, list);
    for (int k = 0; k < levels.count; k++)
        graph->seen[list[k]] = false;
    return search(graph, levels.far_end, levels.count, list);
}

RekryStatus sparse_band(const Sparse *a, int *order, int *width)
{
    GRAPH(graph);
    TRY(graph_open(&graph, a));
    int n = a->rows, listed = 0;
    for (int i = 0; i < n; i++)
        if (graph.seen[i])
            order[listed++] = i;
    *width = 0;
    for (int i = 0; i < n; i++) {
        Levels levels = graph.seen[i] ? (Levels){0} : search_from_an_end(&graph, i, order + listed);
        listed += levels.count;
        *width = levels.width > *width ? levels.width : *width;
    }
    for (int i = 0, j = n - 1; i < j; i++, j--) {
        int held = order[i];
        order[i] = order[j];
        order[j] = held;
    }
    return REKRY_OK;
}

RekryStatus sparse_dissect(const Sparse *a, int *stage)
{
    GRAPH(graph);
    TRY(graph_open(&graph, a));
    TEMPORARY(int, list, a->rows);
    if (!list)
        return REKRY_NO_MEMORY;
    for (int i = 0; i < a->rows; i++)
        stage[i] = graph.seen[i] ? CUTS + 1 : 0;
    for (int cut = CUTS; cut > 0; cut--) {
        for (int i = 0; i < a->rows; i++) {
            Levels levels = graph.seen[i] ? (Levels){0} : search_from_an_end(&graph, i, list);
            for (int k = levels.cut_first; levels.count >= SMALLEST_PART && k < levels.cut_end; k++)
                stage[list[k]] = cut;
        }
        for (int i = 0; i < a->rows; i++)
            graph.seen[i] = stage[i] > 0;
    }
    return REKRY_OK;
}
