/* Following a path, point by point. */
#ifndef NONLINEAR_CONTINUATION_PATH_H
#define NONLINEAR_CONTINUATION_PATH_H

#include "nonlinear/continuation/tracer.h"

extern const RekryOption *const path_options[];

static inline bool path_has_begun(const Path *path)
{
    return path->here.at.u;
}

/* Begins at a root, in place of any earlier path. */
RekryStatus path_begin(Path *path, const Context *context, Pair root, double target);

/* Makes the start as accurate as later points will be. If that fails, as under noise or with a
 * singular J, it stays as it was. */
RekryStatus path_sharpen_start(Path *path, Solve *solve);

/* Whether the path's point is at the target, with enough folds behind it. */
bool path_has_arrived(const Path *path, const Options *options, double target);

/* Moves on by one point. If it cannot, *cause says why, unless the status is fatal. */
RekryStatus path_advance(Path *path, Solve *solve, double target, const char **cause);

/* Keeps the callback. */
void path_free(Path *path);

#endif
