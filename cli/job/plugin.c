#include "cli/job/job.h"

#include <dlfcn.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

static RekryStatus check_model(const RekryModel *model, const char *path, Message *message)
{
    REQUIRE(model->name && model->create && model->residual, message, REKRY_BAD_FILE,
            "%s: the model lacks a name, create or residual", path);
    REQUIRE(!model->parameter == !model->set_parameter, message, REKRY_BAD_FILE,
            "%s: the model needs both parameter and set_parameter, or neither", path);
    for (int i = 0; model->parameters && model->parameters[i].name; i++) {
        const RekryParameter *parameter = &model->parameters[i];
        REQUIRE(i < MODEL_MAX_PARAMETERS, message, REKRY_BAD_FILE,
                "%s: the model has more than %d parameters", path, MODEL_MAX_PARAMETERS);
        REQUIRE((parameter->type != REKRY_OPTION_WORD && parameter->type != PARAMETER_TEXT) ||
                    parameter->words,
                message, REKRY_BAD_FILE,
                "%s: the parameter %s needs a type, or words to choose from", path,
                parameter->name);
    }
    return REKRY_OK;
}

static const RekryModel *find_definition(void *library)
{
    const RekryModel *constant = dlsym(library, "rekry_model"), *(*get)(void) = NULL;
    *(void **)&get = dlsym(library, "rekry_model_get"); /* the cast that POSIX gives */
    return constant || !get ? constant : get();
}

RekryStatus plugin_load(const char *path, RekryModel *model, Message *message)
{
    /* Given a bare name, dlopen would search the system's libraries. */
    char absolute[PATH_MAX];
    REQUIRE(realpath(path, absolute), message, REKRY_BAD_FILE, "%s: cannot open the plug-in: %s",
            path, strerror(errno));
    void *library = dlopen(absolute, RTLD_NOW | RTLD_LOCAL);
    REQUIRE(library, message, REKRY_BAD_FILE, "cannot load the plug-in: %s", dlerror());
    const RekryModel *found = find_definition(library);
    REQUIRE(found, message, REKRY_BAD_FILE, "%s: the library does not define rekry_model", path);
    REQUIRE(found->version >= 1 && found->version <= REKRY_MODEL_VERSION, message, REKRY_BAD_FILE,
            "%s: the model has interface version %d, and this rekry knows 1 to %d", path,
            found->version, REKRY_MODEL_VERSION);
    *model = (RekryModel){0};
    memcpy(model, found, found->version == 1 ? offsetof(RekryModel, parameter) : sizeof *model);
    return check_model(model, path, message);
}
