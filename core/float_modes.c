#include "core/float_modes.h"

#include <fenv.h>

#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || __FINITE_MATH_ONLY__
#error "Rekry relies on NaN, infinity and IEEE rounding: build it without -ffast-math or its parts"
#endif

static _Thread_local struct {
    bool library;
    fenv_t host; /* put aside while `library` */
} modes;

bool modes_switch(bool library)
{
    if (modes.library == library)
        return library;
    if (library)
        fegetenv(&modes.host);
    fesetenv(library ? FE_DFL_ENV : &modes.host);
    modes.library = library;
    return !library;
}
