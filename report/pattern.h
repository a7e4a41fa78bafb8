/* Where a square matrix has entries, on a grid whose size does not grow with the matrix. */
#ifndef REPORT_PATTERN_H
#define REPORT_PATTERN_H

#include "sparse/csr.h"

#include <stdio.h>

/* Draws an SVG, in which a cell is filled if any entry falls in it. */
void pattern_draw(FILE *out, int width, int height, const Sparse *matrix);

#endif
