/* Unknowns by their distance from one end of the graph of A + Aᵀ: Cuthill and McKee, "Reducing the
 * bandwidth of sparse symmetric matrices". Incomplete factors are good in this order however the
 * caller numbered them, and their rows seldom wait for the row just before. */
#include "sparse/arranged.h"

/* A vertex with this many times the mean degree would make all others its near neighbours. */
enum { DENSE_RATIO = 10 };

typedef struct {
    size_t *start;
    int *neighbour; /* with repeats */
    bool *seen;
} Graph;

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

typedef struct {
    int count, width;
    int far_end; /* of least degree in the last level */
} Levels;

/* Lists the root's component breadth first. */
static Levels search(const Graph *graph, int root, int *list)
{
    Levels levels = {1};
    list[0] = root;
    graph->seen[root] = true;
    for (int first = 0, end = 1; first < end; first = end, end = levels.count) {
        levels.width = end - first > levels.width ? end - first : levels.width;
        levels.far_end = list[first];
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

RekryStatus sparse_band(const Sparse *a, int *order, int *width)
{
    int n = a->rows, listed = 0, sparse = n;
    TEMPORARY(size_t, start, n + 1);
    TEMPORARY(int, neighbour, 2 * sparse_entries(a));
    TEMPORARY(bool, seen, n);
    if (!start || !neighbour || !seen)
        return REKRY_NO_MEMORY;
    Graph graph = {start, neighbour, seen};
    symmetrise(&graph, a);
    for (int i = 0; i < n; i++) {
        seen[i] = degree(&graph, i) > DENSE_RATIO * start[n] / (size_t)n;
        if (seen[i])
            order[--sparse] = i;
    }
    *width = 0;
    for (int i = 0; i < n; i++) {
        if (seen[i])
            continue;
        Levels levels = search(&graph, i, order + listed);
        for (int k = 0; k < levels.count; k++)
            seen[order[listed + k]] = false;
        levels = search(&graph, levels.far_end, order + listed);
        listed += levels.count;
        *width = levels.width > *width ? levels.width : *width;
    }
    for (int i = 0, j = sparse - 1; i < j; i++, j--) {
        int held = order[i];
        order[i] = order[j];
        order[j] = held;
    }
    return REKRY_OK;
}
