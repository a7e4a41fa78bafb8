/* Operations on long vectors, and on spans of them. Results come first in the arguments. */
#ifndef CORE_VECTOR_H
#define CORE_VECTOR_H

#include "core/matrix.h"
#include "core/space.h"

/* Some columns side by side: a view, passed by value. */
typedef struct {
    Vec *const *columns;
    int count;
} Span;

#define SPAN(...) ((Span){(Vec *[]){__VA_ARGS__}, sizeof((Vec *[]){__VA_ARGS__}) / sizeof(Vec *)})

static inline Span span_part(Span v, int first, int count)
{
    return (Span){count ? v.columns + first : v.columns, count};
}

/* [A B], listed in `storage`, which has room for both. */
Span span_join(Vec **storage, Span a, Span b);

/* h = Vᵀw, in one reduction. */
void span_dots(double *h, Span v, const Vec *w);

/* G = AᵀB, in one reduction. G is packed, with room for one more entry, as from scratch_matrix. */
void span_gram(Matrix g, Span a, Span b);

/* y = beta·y + alpha·V·c. With beta = 0, y may be unset. y is not a column of V. */
void span_add(Vec *y, double beta, double alpha, Span v, const double *c);

/* Out = In·Q. The leading columns of In may be those of Out, which are then updated in place. */
RekryStatus span_transform(Span out, Span in, Matrix q);

/* Takes the span of the orthonormal V out of w, and sets h = Vᵀw. Gram-Schmidt is repeated if its
 * first pass removes half of ‖w‖². Returns the norm of what is left, and the norm before in
 * *original. */
double span_orthogonalise(Span v, Vec *w, double *h, double *original);

double vec_dot(const Vec *x, const Vec *y);
double vec_norm(const Vec *x); /* safe from overflow and underflow; NaN if any entry is */

double vec_weighted_norm(const Vec *x, const Vec *weight); /* ‖weight∘x‖; NULL stands for 1 */

void vec_fill(Vec *x, double value);
void vec_copy(Vec *y, const Vec *x);
void vec_scale(Vec *y, double a, const Vec *x);                       /* y = a·x */
void vec_add(Vec *y, double a, const Vec *x);                         /* y += a·x */
void vec_sum(Vec *z, double a, const Vec *x, double b, const Vec *y); /* z = a·x + b·y */

/* Entry by entry, in double precision. `out` may be x. */
void vec_pointwise(Vec *out, const Vec *x, Pointwise operation, const Vec *y);
void vec_abs(Vec *out, const Vec *x);

static inline void vec_swap(Vec **a, Vec **b)
{
    Vec *held = *a;
    *a = *b;
    *b = held;
}

#endif
