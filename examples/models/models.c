#include "examples/models/models.h"
#include "examples/models/builtin.h"

#include <string.h>

static const RekryModel *const models[] = {&tube_model,   &tube_stiff_model, &bratu_model,
                                           &heat_model,   &jumpy_model,      &burgers_model,
                                           &cavity_model, &cube_model,       &elastic_model,
                                           &flame_model,  &radiation_model,  &pipe_model};

const RekryModel *model_at(int index)
{
    int count = (int)(sizeof models / sizeof(const RekryModel *));
    return index >= 0 && index < count ? models[index] : NULL;
}

const RekryModel *model_find(const char *name)
{
    for (int i = 0; model_at(i); i++)
        if (strcmp(model_at(i)->name, name) == 0)
            return model_at(i);
    return NULL;
}

int model_parameter_index(const RekryModel *model, const char *name)
{
    for (int i = 0; model->parameters && model->parameters[i].name; i++)
        if (strcmp(model->parameters[i].name, name) == 0)
            return i;
    return -1;
}

int model_defaults(const RekryModel *model, double values[MODEL_MAX_PARAMETERS])
{
    int count = 0;
    while (model->parameters && count < MODEL_MAX_PARAMETERS && model->parameters[count].name) {
        values[count] = model->parameters[count].initial;
        count++;
    }
    return count;
}
