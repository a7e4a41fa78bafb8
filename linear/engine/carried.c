#include "linear/engine/engine.h"

#include "core/text.h"

#include <stdlib.h>

int linear_memory_dimension(const LinearMemory *memory)
{
    return model_rank(&memory->nested.model) +
           (memory->carried ? memory->method->dimension(memory->carried) : 0);
}

void linear_memory_drop_carried(LinearMemory *memory)
{
    if (memory->method && memory->carried)
        memory->method->destroy(memory->carried);
    free(memory->carried);
    memory->carried = NULL;
    memory->method = NULL;
}

void linear_memory_free(LinearMemory *memory)
{
    linear_memory_drop_carried(memory);
    nested_free(&memory->nested);
}

RekryStatus linear_memory_select(LinearMemory *memory, const LinearMethod *method)
{
    if (memory->method == method)
        return REKRY_OK;
    linear_memory_drop_carried(memory);
    memory->carried = method->carried_size ? calloc(1, method->carried_size) : NULL;
    if (method->carried_size && !memory->carried)
        return REKRY_NO_MEMORY;
    memory->method = method;
    return REKRY_OK;
}

void linear_memory_archive(Archive *archive, void *learned)
{
    LinearMemory *memory = learned;
    char name[32];
    text_format(name, sizeof name, "%s", memory->method ? memory->method->name : "");
    archive_name(archive, name, sizeof name);
    const LinearMethod *method = linear_method_named(name);
    if (archive_require(archive, method || !name[0]) && method)
        archive->status = linear_memory_select(memory, method);
    if (archive->status == REKRY_OK && memory->method && memory->carried)
        memory->method->archive(archive, memory->carried);
    nested_archive(archive, &memory->nested);
}
