/* Serial N_Vectors that carry one more pointer, for their owner. */
#ifndef BINDINGS_TAGGED_VECTOR_H
#define BINDINGS_TAGGED_VECTOR_H

#include <nvector/nvector_serial.h>
#include <stdint.h>
#include <stdlib.h>

typedef struct {
    struct _N_VectorContent_Serial serial;
    void *tag;
    void *family; /* what all vectors of this kind share */
} TaggedContent;

/* Room for a vector over someone else's array. It needs no clean-up. */
typedef struct {
    struct _generic_N_Vector vector;
    TaggedContent content;
} View;

static inline int tagged_length_fits(size_t n)
{
    return n <= PTRDIFF_MAX / sizeof(double) && (size_t)(sunindextype)n == n;
}

static inline void *tag_of(N_Vector vector)
{
    return ((TaggedContent *)vector->content)->tag;
}

/* Tags a new serial vector. If that fails, it is destroyed and the result is NULL. */
static inline N_Vector tagged(N_Vector vector, void *tag)
{
    TaggedContent *content = vector ? realloc(vector->content, sizeof *content) : NULL;
    if (!content) {
        N_VDestroy_Serial(vector);
        return NULL;
    }
    content->tag = tag;
    content->family = NULL;
    vector->content = content;
    return vector;
}

/* A vector of the kind of `like` over `data`, or NULL if there is no data. */
static inline N_Vector tagged_view(View *view, N_Vector like, const double *data, void *tag)
{
    view->vector = *like;
    view->vector.content = &view->content;
    view->content = (TaggedContent){{.length = NV_LENGTH_S(like), .data = (double *)data},
                                    tag,
                                    ((TaggedContent *)like->content)->family};
    return data ? &view->vector : NULL;
}

#endif
