/* A design is a batch of probes: it gives each column a weight in each of them. Weights come from a
 * hash of the global index, so every rank knows them for every column, and none is stored. */
#ifndef SPARSE_PROBE_DESIGN_H
#define SPARSE_PROBE_DESIGN_H

#include <stdint.h>

typedef enum {
    CHECK,   /* one probe, with a weight in (0, 1] for every column */
    SAMPLE,  /* one probe, which moves one column in each run of `classes` */
    COLOURS, /* a probe for each colour; a column without one is spread over them all */
    ROUND    /* for each class, a probe with random weights, then one for each digit of the run */
} DesignKind;

typedef struct {
    DesignKind kind;
    int seed, probes;
    int classes;         /* columns come in runs of this many, and a run has one of each class */
    int digits, levels;  /* of the code for a run's number */
    const short *colour; /* or NULL if no column has one */
} Design;

enum { NO_COLOUR = -1, MAX_DIGITS = 8, SEEDS = 1 << 20 };

/* The probes of a design in which a column takes part. */
typedef struct {
    int first, count;
} Slots;

/* The finaliser of splitmix64. */
static inline uint64_t design_hash(int seed, int stream, int index)
{
    uint64_t z = ((uint64_t)seed << 43 ^ (uint64_t)stream << 31 ^ (uint64_t)index) + 1;
    z *= 0x9e3779b97f4a7c15;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
    z = (z ^ z >> 27) * 0x94d049bb133111eb;
    return z ^ z >> 31;
}

/* In (0, 1]. */
static inline double design_random(int seed, int stream, int index)
{
    return (double)(int64_t)((design_hash(seed, stream, index) >> 11) + 1) * 0x1p-53;
}

/* A whole number below `bound`. */
static inline int design_below(int seed, int stream, int index, int bound)
{
    return (int)((design_hash(seed, stream, index) >> 32) * (uint64_t)bound >> 32);
}

/* Each run is turned at random, so that no stencil falls into the same class throughout. */
static inline int design_turn(const Design *design, int run)
{
    return design_below(design->seed, 0, run, design->classes);
}

static inline int design_class(const Design *design, int column)
{
    int sum = column % design->classes + design_turn(design, column / design->classes);
    return sum < design->classes ? sum : sum - design->classes;
}

/* The column of this run and class. It may lie past the last. */
static inline int64_t design_member(const Design *design, int run, int class)
{
    int place = class - design_turn(design, run);
    return (int64_t)run * design->classes + (place < 0 ? place + design->classes : place);
}

static inline double design_spread(const Design *design, int probe, int column)
{
    return 2 * design_random(design->seed, probe, column) - 1;
}

/* In a round: between ½ and 1 in size. */
static inline double design_amplitude(const Design *design, int column)
{
    double random = design_random(design->seed, 1, column);
    return random > 0.5 ? random : random - 1;
}

/* Writes the weights of a column in its slots. */
Slots design_weights(const Design *design, int column, double *weights);

/* Writes one probe's weights for `count` columns from `first` on. */
void design_fill(const Design *design, int probe, int first, int count, double *weights);

#endif
