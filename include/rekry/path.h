/* The parts of continuation that take no vector, for <rekry/continuation.h> and <rekry/array.h>. */
#ifndef REKRY_PATH_H
#define REKRY_PATH_H

#include <rekry/common.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct RekrySolver RekrySolver;

/* Later versions may add kinds, and members at the end of RekryPathPoint. */
typedef enum {
    REKRY_POINT_START = 0,
    REKRY_POINT_REGULAR = 1,
    REKRY_POINT_FOLD = 2,  /* s turns back here */
    REKRY_POINT_TARGET = 3 /* s is exactly the target */
} RekryPointKind;

typedef struct {
    RekryPointKind kind;
    int index;        /* the start is 0 */
    int folds;        /* so far, this point included */
    int heading;      /* 1 if s rises from here on, and −1 if it falls */
    double parameter; /* s */
    double norm;      /* of the residual */
} RekryPathPoint;

/* Makes s the parameter for the callbacks that follow. It returns what those do, so a positive
 * value refuses this s. */
typedef int (*RekryParameterFn)(double s, void *user);

/* Sees each point, while the caller's u holds it and the parameter is set to it. It may ask the
 * solver for tangents and adjoints. Return 0 to go on, or anything else to stop there. */
typedef int (*RekryPathFn)(const RekryPathPoint *point, void *user);

REKRY_API RekryStatus rekry_solver_set_parameter(RekrySolver *solver, RekryParameterFn set,
                                                 void *user);

/* The latest point, or NULL if no path has begun. The solver owns it, and keeps it up to date. */
REKRY_API const RekryPathPoint *rekry_solver_path_point(const RekrySolver *solver);

/* The parameter at a fold of that path, counted from 0. */
REKRY_API RekryStatus rekry_solver_path_fold(const RekrySolver *solver, int index, double *s);

#ifdef __cplusplus
}
#endif
#endif
