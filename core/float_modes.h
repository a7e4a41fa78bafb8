/* The floating-point environment is the host's: its traps, flags, rounding and flushing to zero.
 *
 * The library tests for NaN and infinity after the event, so it computes in the default environment
 * and puts the host's aside meanwhile. Callbacks get it back, and what they change in it lasts. */
#ifndef CORE_FLOAT_MODES_H
#define CORE_FLOAT_MODES_H

#include <stdbool.h>

/* Puts this thread in the library's environment, or in the host's. Returns whether it was in the
 * library's. */
bool modes_switch(bool library);

static inline void modes_return(const bool *library)
{
    modes_switch(*library);
}

/* The first line of every public function that computes. It lasts to the end of the block. */
#define LIBRARY_MODES                                                                              \
    __attribute__((cleanup(modes_return), unused)) const bool entered_from_ = modes_switch(true)

/* The value of a call of the host's code, made in the host's environment. So are its arguments. */
#define IN_HOST_MODES(call)                                                                        \
    __extension__({                                                                                \
        __attribute__((cleanup(modes_return), unused)) const bool from_ = modes_switch(false);     \
        call;                                                                                      \
    })

#endif
