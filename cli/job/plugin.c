#include "cli/job/job.h"

#include <dlfcn.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

static RekryStatus check_model(const RekryModel *model, const char *path, Message *message)
{
    REQUIRE(model->version >= 1 && model->version <= REKRY_MODEL_VERSION, message, REKRY_BAD_FILE,
            "%s: the model has interface version %d, and this rekry knows 1 to %d", path,
            model->version, REKRY_MODEL_VERSION);
    REQUIRE(model->name && model->create && model->residual, message, REKRY_BAD_FILE,
            "%s: the model lacks a name, create or residual", path);
    for (int i = 0; model->parameters && model->parameters[i].name; i++) {
        const RekryParameter *parameter = &model->parameters[i];
        REQUIRE(i < MODEL_MAX_PARAMETERS, message, REKRY_BAD_FILE,
                "%s: the model has more than %d parameters", path, MODEL_MAX_PARAMETERS);
        REQUIRE(parameter->type != REKRY_OPTION_WORD || parameter->words, message, REKRY_BAD_FILE,
                "%s: the parameter %s needs a type, or words to choose from", path,
                parameter->name);
    }
    return REKRY_OK;
}

RekryStatus plugin_load(const char *path, const RekryModel **model, Message *message)
{
    /* Given a bare name, dlopen would search the system's libraries. */
    char absolute[PATH_MAX];
    REQUIRE(realpath(path, absolute), message, REKRY_BAD_FILE, "%s: cannot open the plug-in: %s",
            path, strerror(errno));
    void *library = dlopen(absolute, RTLD_NOW | RTLD_LOCAL);
    REQUIRE(library, message, REKRY_BAD_FILE, "cannot load the plug-in: %s", dlerror());
    *model = dlsym(library, "rekry_model");
    REQUIRE(*model, message, REKRY_BAD_FILE, "%s: the library does not define rekry_model", path);
    return check_model(*model, path, message);
}
