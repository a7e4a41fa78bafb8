#include "core/status.h"

#include "core/text.h"

const char *rekry_version(void)
{
    return REKRY_VERSION;
}

const char *rekry_status_name(RekryStatus status)
{
    switch (status) {
    case REKRY_OK:
        return "ok";
    case REKRY_CONTINUE:
        return "continue";
    case REKRY_MAX_ITERATIONS:
        return "max_iterations";
    case REKRY_STAGNATED:
        return "stagnated";
    case REKRY_BREAKDOWN:
        return "breakdown";
    case REKRY_DIVERGED:
        return "diverged";
    case REKRY_NOT_FINITE:
        return "not_finite";
    case REKRY_REFUSED:
        return "refused";
    case REKRY_STOPPED:
        return "stopped";
    case REKRY_BAD_ARGUMENT:
        return "bad_argument";
    case REKRY_BAD_OPTION:
        return "bad_option";
    case REKRY_BAD_FILE:
        return "bad_file";
    case REKRY_NO_MEMORY:
        return "no_memory";
    case REKRY_CALLBACK_FAILED:
        return "callback_failed";
    case REKRY_UNSUPPORTED:
        return "unsupported";
    }
    return "unknown";
}

RekryStatus message_set(Message *message, RekryStatus status, const char *format, ...)
{
    Message draft;
    va_list arguments;
    va_start(arguments, format);
    text_vformat(draft.text, sizeof draft.text, format, arguments);
    va_end(arguments);
    *message = draft;
    return status;
}
