#include "linear/engine/engine.h"

#include "core/text.h"

int carried_dimension(const Carried *carried)
{
    return model_rank(&carried->nested.model) +
           (carried->state ? carried->method->dimension(carried->state) : 0);
}

void carried_drop_state(Carried *carried)
{
    if (carried->method && carried->state)
        carried->method->destroy(carried->state);
    small_free(carried->state);
    carried->state = NULL;
    carried->method = NULL;
}

void carried_free(Carried *carried)
{
    carried_drop_state(carried);
    nested_free(&carried->nested);
}

RekryStatus carried_select(Carried *carried, const LinearMethod *method)
{
    if (carried->method == method)
        return REKRY_OK;
    carried_drop_state(carried);
    carried->state = method->carried_size ? small_zeros(method->carried_size) : NULL;
    if (method->carried_size && !carried->state)
        return REKRY_NO_MEMORY;
    carried->method = method;
    return REKRY_OK;
}

void carried_archive(Archive *archive, void *learned)
{
    Carried *carried = learned;
    char name[32];
    text_format(name, sizeof name, "%s", carried->method ? carried->method->name : "");
    archive_name(archive, name, sizeof name);
    const LinearMethod *method = linear_method_named(name);
    if (archive_require(archive, method || !name[0]) && method)
        archive->status = carried_select(carried, method);
    if (archive->status == REKRY_OK && carried->method && carried->state)
        carried->method->archive(archive, carried->state);
    nested_archive(archive, &carried->nested);
}
