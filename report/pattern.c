#include "report/pattern.h"

enum { MOST_CELLS = 105, MARGIN = 10 };

static int cell_of(const Sparse *matrix, int index, int cells)
{
    return (int)((long long)index * cells / matrix->rows);
}

/* Neighbouring cells make one rectangle. */
static void draw_runs(FILE *out, const bool *filled, int cells, int row)
{
    for (int first = 0, end = 0; first < cells; first = end + 1) {
        for (end = first; end < cells && filled[end];)
            end++;
        if (end > first)
            fprintf(out, "M%d %dh%dv1H%d", first, row, end - first, first);
    }
}

void pattern_draw(FILE *out, int width, int height, const Sparse *matrix)
{
    int cells = matrix->rows < MOST_CELLS ? matrix->rows : MOST_CELLS;
    int side = height - 2 * MARGIN, left = (width - side) / 2;
    fprintf(out,
            "<svg viewBox='0 0 %d %d' role='img' aria-label='The pattern of the Jacobian'>\n"
            "<path class='grid' fill='none' d='M%d %dh%dv%dH%dz'/>\n"
            "<path class='main' shape-rendering='crispEdges' transform='translate(%d %d) "
            "scale(%g)' d='",
            width, height, left, MARGIN, side, side, left, left, MARGIN, (double)side / cells);
    for (int band = 0, i = 0; band < cells; band++) {
        bool filled[MOST_CELLS] = {false};
        for (; i < matrix->rows && cell_of(matrix, i, cells) == band; i++)
            for (size_t k = matrix->start[i]; k < matrix->start[i + 1]; k++)
                filled[cell_of(matrix, matrix->column[k], cells)] = true;
        draw_runs(out, filled, cells, band);
    }
    fputs("'/></svg>\n", out);
}
