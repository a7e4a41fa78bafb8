/* cmocka, and assertions on real numbers and statuses that print what they saw. */
#ifndef TESTS_SUPPORT_CHECK_H
#define TESTS_SUPPORT_CHECK_H

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#define COUNT_OF(array) ((int)(sizeof(array) / sizeof((array)[0])))

#define assert_at_most(value, bound)                                                               \
    do {                                                                                           \
        double value_ = (value), bound_ = (bound);                                                 \
        if (!(value_ <= bound_))                                                                   \
            fail_msg("%s = %.10g exceeds %s = %.10g", #value, value_, #bound, bound_);             \
    } while (0)

#define assert_near(value, expected, tolerance)                                                    \
    assert_at_most(fabs((double)(value) - (expected)), tolerance)

#endif
