#include "core/vector.h"

#include "core/backend.h"

#include <math.h>
#include <string.h>

Span span_join(Vec **storage, Span a, Span b)
{
    for (int j = 0; j < a.count + b.count; j++)
        storage[j] = j < a.count ? a.columns[j] : b.columns[j - a.count];
    return (Span){storage, a.count + b.count};
}

void span_gram(Matrix g, Span a, Span b)
{
    if (a.count <= 0 || b.count <= 0)
        return;
    Space *space = a.columns[0]->space;
    space->backend->dots(a, b, g.data);
    space_reduce_dots(space, g.data, a.count * b.count);
}

void span_dots(double *h, Span v, const Vec *w)
{
    LOCAL_ARRAY(double, sums, v.count + 1);
    memset(sums, 0, (size_t)v.count * sizeof *sums);
    span_gram(matrix_view(sums, v.count, 1), v, SPAN((Vec *)w));
    if (v.count > 0)
        memcpy(h, sums, (size_t)v.count * sizeof *h);
}

void span_add(Vec *y, double beta, double alpha, Span v, const double *c)
{
    LOCAL_ARRAY(Vec *, columns, v.count + 1);
    LOCAL_ARRAY(double, weights, v.count + 1);
    int count = 0;
    if (beta != 0) {
        columns[0] = y;
        weights[count++] = beta;
    }
    for (int j = 0; j < v.count; j++) {
        columns[count] = v.columns[j];
        weights[count++] = alpha * c[j];
    }
    if (count == 0)
        vec_fill(y, 0);
    else if (v.count > 0 || beta != 1)
        y->space->backend->combine(y, (Span){columns, count}, weights);
}

RekryStatus span_transform(Span out, Span in, Matrix q)
{
    return out.count == 0 ? REKRY_OK : out.columns[0]->space->backend->transform(out, in, q);
}

double span_orthogonalise(Span v, Vec *w, double *h, double *original)
{
    LOCAL_ARRAY(Vec *, storage, v.count + 1);
    Span with_w = span_join(storage, v, SPAN(w));
    LOCAL_ARRAY(double, again, v.count + 1);
    again[v.count] = 0;
    span_dots(again, with_w, w);
    *original = sqrt(again[v.count]);
    if (v.count == 0)
        return *original;
    memcpy(h, again, (size_t)v.count * sizeof *h);
    span_add(w, 1, -1, v, h);
    double removed = array_dot(h, h, v.count);
    if (removed < again[v.count] / 2)
        return sqrt(again[v.count] - removed);

    span_dots(again, with_w, w);
    span_add(w, 1, -1, v, again);
    for (int j = 0; j < v.count; j++)
        h[j] += again[j];
    double squared = again[v.count] - array_dot(again, again, v.count); /* Pythagoras */
    return squared < 0 ? 0 : sqrt(squared);
}

double vec_dot(const Vec *x, const Vec *y)
{
    double dot = 0;
    span_dots(&dot, SPAN((Vec *)x), y);
    return dot;
}

double vec_norm(const Vec *x)
{
    double squared = vec_dot(x, x);
    if (!(squared < 0x1p-900 || isinf(squared)))
        return sqrt(squared);
    double rescale = isinf(squared) ? 0x1p-600 : 0x1p600;
    Vec *scaled = &x->space->spare;
    vec_scale(scaled, rescale, x);
    return sqrt(vec_dot(scaled, scaled)) / rescale;
}

double vec_weighted_norm(const Vec *x, const Vec *weight)
{
    if (!weight)
        return vec_norm(x);
    vec_pointwise(&x->space->spare, x, POINTWISE_PRODUCT, weight);
    return vec_norm(&x->space->spare);
}

void vec_fill(Vec *x, double value)
{
    if (x->precision == DOUBLE)
        x->space->backend->fill(x, value);
    for (size_t i = 0; x->precision == SINGLE && i < x->space->local_length; i++)
        ((float *)x->data)[i] = (float)value;
}

void vec_copy(Vec *y, const Vec *x)
{
    if (y != x)
        vec_scale(y, 1, x);
}

void vec_scale(Vec *y, double a, const Vec *x)
{
    y->space->backend->combine(y, SPAN((Vec *)x), &a);
}

void vec_add(Vec *y, double a, const Vec *x)
{
    vec_sum(y, 1, y, a, x);
}

void vec_sum(Vec *z, double a, const Vec *x, double b, const Vec *y)
{
    if (z == y)
        z->space->backend->combine(z, SPAN(z, (Vec *)x), (double[]){b, a});
    else
        z->space->backend->combine(z, SPAN((Vec *)x, (Vec *)y), (double[]){a, b});
}

void vec_pointwise(Vec *out, const Vec *x, Pointwise operation, const Vec *y)
{
    out->space->backend->pointwise(out, x, operation, y);
}

void vec_abs(Vec *out, const Vec *x)
{
    if (!out->space->host) {
        N_VAbs(x->nvector, out->nvector);
        return;
    }
    vec_scale(&out->space->spare, -1, x);
    vec_pointwise(out, x, POINTWISE_MAX, &out->space->spare);
}
