/* Neither package tells its solvers of an adjoint, and asking one that has none prints an error.
 * But every step that will be replayed is first taken inside CVodeF or IDASolveF, and the stack of
 * calls shows that. Plain integrations and the backward problem go on carrying. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for dladdr */
#include "bindings/sundials/replay.h"

#include "linear/interface/rekry_linear.h"

#include <dlfcn.h>
#include <unwind.h>

/* Weak, so that they are null in a program without these packages. */
int CVodeF(void *, double, N_Vector, double *, int, int *) __attribute__((weak));
int IDASolveF(void *, double, double *, N_Vector, N_Vector, int, int *) __attribute__((weak));

/* The linker does not see a package that an interpreter has loaded, so its own file is asked. */
Recorders recorders_find(uintptr_t callback)
{
    Recorders recorders = {.linked = {(uintptr_t)CVodeF, (uintptr_t)IDASolveF}};
    Dl_info file;
    void *package = dladdr((void *)callback, &file) /* NOLINT(performance-no-int-to-ptr) */
                        ? dlopen(file.dli_fname, RTLD_LAZY | RTLD_NOLOAD)
                        : NULL;
    if (package) {
        recorders.loaded[0] = (uintptr_t)dlsym(package, "CVodeF");
        recorders.loaded[1] = (uintptr_t)dlsym(package, "IDASolveF");
        dlclose(package);
    }
    return recorders;
}

typedef struct {
    const Recorders *recorders;
    bool found;
} Search;

static _Unwind_Reason_Code visit_caller(struct _Unwind_Context *frame, void *data)
{
    Search *search = data;
    uintptr_t caller = _Unwind_GetRegionStart(frame);
    for (int i = 0; caller && i < 2; i++)
        search->found |=
            caller == search->recorders->linked[i] || caller == search->recorders->loaded[i];
    return search->found ? _URC_END_OF_STACK : _URC_NO_REASON;
}

bool must_be_replayable(Context *context, const Recorders *recorders)
{
    if (option_flag(&context->options, &replayable_option))
        return true;
    Search search = {recorders, false};
    if (recorders->linked[0] || recorders->linked[1] || recorders->loaded[0] ||
        recorders->loaded[1])
        _Unwind_Backtrace(visit_caller, &search);
    if (search.found) {
        options_set(&context->options, replayable_option.key, "true", &context->message);
        context_decide(context, "an adjoint will replay these steps; carrying nothing from now on");
    }
    return search.found;
}
