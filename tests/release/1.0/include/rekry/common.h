/* What every Rekry solver shares: statuses, monitors, and the lists of options and statistics. */
#ifndef REKRY_COMMON_H
#define REKRY_COMMON_H

#include <stddef.h>

#if defined(__GNUC__)
#define REKRY_API __attribute__((visibility("default")))
#else
#define REKRY_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* Zero is success, a positive value says why a solve has not converged, a negative one is an
 * error. The solver's message gives the details. */
typedef enum {
    REKRY_OK = 0,
    REKRY_CONTINUE = 1,       /* a caller-owned loop wants another evaluation */
    REKRY_MAX_ITERATIONS = 2, /* a limit on iterations or calls was reached */
    REKRY_STAGNATED = 3,      /* the residual stopped falling */
    REKRY_BREAKDOWN = 4,      /* the method cannot go on, as on a singular operator */
    REKRY_DIVERGED = 5,       /* the iterates or the residual grew without bound */
    REKRY_NOT_FINITE = 6,     /* a callback produced NaN or infinity */
    REKRY_REFUSED = 7,        /* a callback returned a positive value, with no way around it */
    REKRY_STOPPED = 8,        /* the monitor asked to stop */

    REKRY_BAD_ARGUMENT = -1,
    REKRY_BAD_OPTION = -2,
    REKRY_BAD_FILE = -3,
    REKRY_NO_MEMORY = -4,
    REKRY_CALLBACK_FAILED = -5, /* a callback returned a negative value */
    REKRY_UNSUPPORTED = -6      /* the vector type lacks an operation that this call needs */
} RekryStatus;

/* A short, stable name such as "max_iterations". */
REKRY_API const char *rekry_status_name(RekryStatus status);

/* The library's version, as "major.minor.patch". */
REKRY_API const char *rekry_version(void);

/* Monitors. Later versions may add kinds, and members at the end of RekryEvent. */

typedef enum {
    REKRY_EVENT_NONLINEAR = 0, /* an iterate of F(u) = 0; iteration 0 is the starting point */
    REKRY_EVENT_LINEAR = 1,    /* an iteration of a linear solve; the norm is its estimate */
    REKRY_EVENT_DECISION = 2   /* the solver changed course; `text` says how */
} RekryEventKind;

typedef struct {
    RekryEventKind kind;
    int iteration;    /* within the current nonlinear or linear solve */
    double norm;      /* of the residual */
    double tolerance; /* what that norm must reach */
    const char *text; /* the kind of step, or the decision; never NULL */
} RekryEvent;

/* Return 0 to go on, or anything else to end the solve with REKRY_STOPPED. A monitor may read the
 * solver's statistics, but must not change the solver. */
typedef int (*RekryMonitorFn)(const RekryEvent *event, void *user);

/* Options and statistics describe themselves. Later versions may add members at the end. */

typedef enum {
    REKRY_OPTION_WORD = 0,    /* one of `words` */
    REKRY_OPTION_BOOLEAN = 1, /* true or false */
    REKRY_OPTION_INTEGER = 2, /* a whole number from `min` to `max`, or one of `words` */
    REKRY_OPTION_REAL = 3     /* a number from `min` to `max`, or one of `words` */
} RekryOptionType;

typedef struct {
    const char *key;
    RekryOptionType type;
    const char *initial; /* the default */
    const char *plain;   /* the default under `preset: plain`, or NULL if it is the same */
    const char *words;   /* separated by '|', or NULL */
    double min, max;
    const char *help;
} RekryOption;

typedef struct {
    const char *name;
    int counter; /* nonzero for a total, whose share from the last solve is named "last.NAME" */
    const char *help;
} RekryStat;

/* The option or statistic at `index`, counted from 0, or NULL past the end. */
REKRY_API const RekryOption *rekry_option_at(int index);
REKRY_API const RekryStat *rekry_stat_at(int index);

#ifdef __cplusplus
}
#endif
#endif
