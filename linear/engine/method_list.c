#include "linear/method.h"

#include "core/text.h"

/* In the order of the option's words. */
static const LinearMethod *const methods[] = {&auto_method,   &gmres_method, &gmresdr_method,
                                              &gcrodr_method, &dfpi_method,  &bicgstab_method};

const RekryOption method_option = {
    "linear.method",
    REKRY_OPTION_WORD,
    "auto",
    .plain = "gmres",
    .words = "auto|gmres|gmresdr|gcrodr|dfpi|bicgstab",
    .help = "The linear solver. auto is GMRES preconditioned by a learned inverse model."};

const LinearMethod *linear_method_at(int index)
{
    return index >= 0 && index < (int)(sizeof methods / sizeof methods[0]) ? methods[index] : NULL;
}

const LinearMethod *linear_method_named(const char *name)
{
    return linear_method_at(text_find_word(method_option.words, name));
}
