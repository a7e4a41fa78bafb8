/* The descriptors that models.c lists. */
#ifndef EXAMPLES_MODELS_BUILTIN_H
#define EXAMPLES_MODELS_BUILTIN_H

#include <rekry/model.h>

extern const RekryModel tube_model, tube_stiff_model, bratu_model, heat_model, jumpy_model,
    burgers_model, cavity_model, cube_model, elastic_model, flame_model, radiation_model,
    pipe_model;

#endif
