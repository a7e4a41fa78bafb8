/* Statuses travel by return value, and their explanation in a Message. */
#ifndef CORE_STATUS_H
#define CORE_STATUS_H

#include <rekry/common.h>
#include <stdbool.h>

#define PRINTF_LIKE(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))

typedef struct {
    char text[1024];
} Message;

/* Writes the message in the "C" locale and returns `status`. Arguments may point into it. */
RekryStatus message_set(Message *message, RekryStatus status, const char *format, ...)
    PRINTF_LIKE(3);

/* An error, or the monitor's wish to stop: no further attempt may be made. */
static inline bool status_is_fatal(RekryStatus status)
{
    return status < 0 || status == REKRY_STOPPED;
}

/* Not converged, for a reason that another attempt might get past. */
static inline bool status_allows_retry(RekryStatus status)
{
    return status != REKRY_OK && !status_is_fatal(status);
}

/* Passes any status but REKRY_OK up to the caller. */
#define TRY(call)                                                                                  \
    do {                                                                                           \
        RekryStatus tried_ = (call);                                                               \
        if (tried_ != REKRY_OK)                                                                    \
            return tried_;                                                                         \
    } while (0)

/* Returns `status`, with a message, unless `condition` holds. */
#define REQUIRE(condition, message, status, ...)                                                   \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            message_set(message, status, __VA_ARGS__);                                             \
            return status;                                                                         \
        }                                                                                          \
    } while (0)

#endif
