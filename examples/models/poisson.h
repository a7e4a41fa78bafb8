/* Exact solves with the five-point −L on an m×m grid with zero boundary values. */
#ifndef EXAMPLES_MODELS_POISSON_H
#define EXAMPLES_MODELS_POISSON_H

typedef struct Poisson Poisson;

/* Returns NULL if memory runs out. The result is released with free. */
Poisson *poisson_create(int m);

/* z = (−L)⁻¹r. The two may be one array. */
void poisson_solve(Poisson *poisson, const double *r, double *z);

#endif
