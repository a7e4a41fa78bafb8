#include "core/context.h"

#include <math.h>
#include <string.h>

RekryStatus context_init(Context *context, N_Vector like)
{
    LIBRARY_MODES;
    options_init(&context->options, rekry_option_at);
    message_set(&context->message, REKRY_OK, "nothing has been solved yet");
    TRY(space_init(&context->space, like));
    space_configure(&context->space, &context->options);
    return REKRY_OK;
}

RekryStatus context_admit(Context *context)
{
    if (!context)
        return REKRY_BAD_ARGUMENT;
    REQUIRE(!context->busy, &context->message, REKRY_BAD_ARGUMENT,
            "a solver cannot be changed from one of its own callbacks");
    return REKRY_OK;
}

RekryStatus context_set_monitor(Context *context, RekryMonitorFn monitor, void *user)
{
    TRY(context_admit(context));
    context->monitor = monitor;
    context->monitor_user = user;
    return REKRY_OK;
}

void context_observe(Context *context, Observer *observer)
{
    if (context->observer)
        context->observer->destroy(context->observer);
    context->observer = observer;
}

RekryStatus context_concur(Context *context, RekryStatus status, int traits)
{
    Space *space = &context->space;
    if (!space->distributed)
        return status;
    const Options *options = &context->options;
    double settings[3 + 2 * MAX_OPTIONS] = {traits, space->host, space->used};
    int count = 3;
    for (int i = 0; i < options->count; i++) {
        if (!space_option_is_local(options->rows[i])) {
            settings[count++] = 2 * options->values[i].word + options->values[i].given;
            settings[count++] = options->values[i].number;
        }
    }
    return space_concur(space, status, settings, count, &context->message);
}

void context_begin_solve(Context *context)
{
    space_configure(&context->space, &context->options);
    context->stats.now[STAT_REDUCTIONS] = context->space.reductions;
    memcpy(context->stats.before, context->stats.now, sizeof context->stats.now);
    context_count(context, STAT_SOLVES);
    context->unconcluded = true;
    context->stats.now[STAT_RESIDUAL_NORM] = NAN;
    context->failed_callback = NULL;
    context->busy = true;
}

RekryStatus context_end_solve(Context *context, RekryStatus status)
{
    Space *space = &context->space;
    bool agreed = status == REKRY_OK && context->success_is_agreed;
    RekryStatus fault =
        space_take_fault(space, agreed ? status : space_agree(space, space->raised));
    if (!agreed || space->raised > 0) /* an error that is still untold waits for the next solve */
        space->raised = REKRY_OK;
    context->busy = false;
    /* A wish to stop at the last iterate takes nothing from a solve that has converged. */
    if (fault < 0 || (fault == REKRY_STOPPED && status > 0))
        status = fault;

    Message *message = &context->message;
    if (status == REKRY_NO_MEMORY)
        message_set(message, status, "out of memory with %g vectors held; try a lower `memory`",
                    space->held);
    else if (status == REKRY_CALLBACK_FAILED && context->failed_code < 0 &&
             context->failed_callback)
        message_set(message, status, "the %s callback returned %d", context->failed_callback,
                    context->failed_code);
    else if (status == REKRY_CALLBACK_FAILED)
        message_set(message, status, "a callback failed on another rank");
    else if (status == REKRY_STOPPED)
        message_set(message, status, "stopped by the monitor");
    if (context->observer && context->unconcluded)
        context->observer->conclude(context->observer, status);
    context->unconcluded = false;
    return status;
}

RekryStatus context_stat(const Context *context, const char *name, double *value)
{
    if (!context || !name || !value)
        return REKRY_BAD_ARGUMENT;
    bool last = strncmp(name, "last.", strlen("last.")) == 0;
    Stat stat = stat_find(last ? name + strlen("last.") : name);
    if (stat == STAT_COUNT)
        return REKRY_BAD_ARGUMENT;
    *value = stat == STAT_MEMORY        ? context->space.held + context->space.outside
             : stat == STAT_PEAK_MEMORY ? context->space.peak
             : stat == STAT_REDUCTIONS  ? context->space.reductions
                                        : context->stats.now[stat];
    if (last && rekry_stat_at((int)stat)->counter)
        *value -= context->stats.before[stat];
    return REKRY_OK;
}

bool context_may_call(Context *context, Stat calls, Vec *output)
{
    if (context_sound(context)) {
        context_count(context, calls);
        context->lent_modes = modes_switch(false);
    } else if (output) {
        vec_fill(output, 0);
    }
    return context_sound(context);
}

void context_check(Context *context, const char *callback, int code, Vec *output)
{
    if (context->lent_modes)
        modes_switch(true);
    context->lent_modes = false;
    if (code == 0)
        return;
    if (code < 0 || !context->failed_callback || context->failed_code > 0) {
        context->failed_callback = callback;
        context->failed_code = code;
    }
    space_raise(&context->space, code < 0 ? REKRY_CALLBACK_FAILED : REKRY_REFUSED);
    if (output)
        vec_fill(output, 0);
}

void context_report(Context *context, RekryEvent event)
{
    if (context->observer && context_sound(context))
        context->observer->hear(context->observer, &event);
    if (context->monitor && context_sound(context) &&
        IN_HOST_MODES(context->monitor(&event, context->monitor_user)) != 0)
        space_raise(&context->space, REKRY_STOPPED);
}

void context_decide(Context *context, const char *decision)
{
    context_report(context, (RekryEvent){.kind = REKRY_EVENT_DECISION, .text = decision});
}
