/* The built-in models. They use the same interface as a plug-in. */
#ifndef EXAMPLES_MODELS_MODELS_H
#define EXAMPLES_MODELS_MODELS_H

#include <rekry/model.h>

enum { MODEL_MAX_PARAMETERS = 64 };

/* The built-in model at `index`, counted from 0, or NULL past the end. */
const RekryModel *model_at(int index);

/* The built-in model with this name, or NULL. */
const RekryModel *model_find(const char *name);

/* The position of a parameter in the model's table, or -1. */
int model_parameter_index(const RekryModel *model, const char *name);

/* Writes the default of each parameter, up to MODEL_MAX_PARAMETERS, and returns their number. */
int model_defaults(const RekryModel *model, double values[MODEL_MAX_PARAMETERS]);

#endif
