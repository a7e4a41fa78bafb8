#include "sparse/probe/design.h"

#include <string.h>

static Slots round_weights(const Design *design, int column, double *weights)
{
    weights[0] = design_amplitude(design, column);
    for (int d = 1, run = column / design->classes; d <= design->digits; d++) {
        weights[d] = weights[0] * (2.0 * (run % design->levels) / (design->levels - 1) - 1);
        run /= design->levels;
    }
    return (Slots){design_class(design, column) * (1 + design->digits), 1 + design->digits};
}

Slots design_weights(const Design *design, int column, double *weights)
{
    if (design->kind == ROUND)
        return round_weights(design, column, weights);
    if (design->kind != COLOURS) {
        weights[0] = design->kind == CHECK ? design_random(design->seed, 0, column)
                                           : design_class(design, column) == 0;
        return (Slots){0, 1};
    }
    if (design->colour && design->colour[column] != NO_COLOUR) {
        weights[0] = 1;
        return (Slots){design->colour[column], 1};
    }
    for (int probe = 0; probe < design->probes; probe++)
        weights[probe] = design_spread(design, probe, column);
    return (Slots){0, design->probes};
}

static void fill_class(const Design *design, int probe, int first, int count, double *weights)
{
    int class = probe / (1 + design->digits), digit = probe % (1 + design->digits);
    memset(weights, 0, (size_t)count * sizeof *weights);
    for (int run = first / design->classes; run <= (first + count - 1) / design->classes; run++) {
        int64_t column = design_member(design, run, class);
        if (column < first || column >= first + count)
            continue;
        double code[1 + MAX_DIGITS];
        design_weights(design, (int)column, code);
        weights[column - first] = code[digit];
    }
}

void design_fill(const Design *design, int probe, int first, int count, double *weights)
{
    if (design->kind == CHECK) {
        for (int j = 0; j < count; j++)
            weights[j] = design_random(design->seed, 0, first + j);
    } else if (design->kind == COLOURS) {
        for (int j = 0; j < count; j++) {
            int colour = design->colour ? design->colour[first + j] : NO_COLOUR;
            weights[j] =
                colour == NO_COLOUR ? design_spread(design, probe, first + j) : colour == probe;
        }
    } else {
        fill_class(design, probe, first, count, weights);
    }
}
