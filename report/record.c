#include "report/record.h"

#include "core/text.h"
#include "linear/interface/rekry_linear.h"
#include "nonlinear/interface/rekry_solver.h"

#include <stdlib.h>
#include <string.h>

const char *const figure_names[STEP_FIGURES] = {"residuals",
                                                "matvecs",
                                                "newton_iterations",
                                                "linear_iterations",
                                                "carried",
                                                "tolerance",
                                                "residual_norm",
                                                "relative_residual",
                                                "preconditioner_calls",
                                                "preconditioner_setups"};

void record_free(Record *record)
{
    for (size_t i = 0; i < record->event_count; i++)
        free(record->events[i].text);
    free(record->events);
    free(record->steps);
    free(record->points);
}

double record_stat(const Record *record, const char *name)
{
    double value = 0;
    return context_stat(record->context, name, &value) == REKRY_OK ? value : 0;
}

/* An array is full whenever its length is a power of two. */
static void *with_room(void *items, size_t count, size_t item_size)
{
    return count & (count - 1) ? items : realloc(items, (count ? 2 * count : 1) * item_size);
}

void record_add_step(Record *record, const Step *step)
{
    Step *steps = with_room(record->steps, record->step_count, sizeof *steps);
    record->out_of_memory |= !steps;
    if (steps) {
        record->steps = steps;
        steps[record->step_count++] = *step;
    }
}

void record_add_point(Record *record, const BranchPoint *point)
{
    BranchPoint *points = with_room(record->points, record->point_count, sizeof *points);
    record->out_of_memory |= !points;
    if (points) {
        record->points = points;
        points[record->point_count++] = *point;
    }
}

void record_add_event(Record *record, const Event *event)
{
    char *text = strdup(event->text);
    Event *events = text ? with_room(record->events, record->event_count, sizeof *events) : NULL;
    if (!events) {
        record->out_of_memory = true;
        free(text);
        return;
    }
    record->events = events;
    events[record->event_count] = *event;
    events[record->event_count++].text = text;
}

int record_monitor(const RekryEvent *event, void *user)
{
    Record *record = user;
    bool decision = event->kind == REKRY_EVENT_DECISION;
    if (decision || event->kind == (record->linear ? REKRY_EVENT_LINEAR : REKRY_EVENT_NONLINEAR))
        record_add_event(record,
                         &(Event){(int)record->step_count, event->iteration, decision,
                                  record_stat(record, "residuals"), record_stat(record, "matvecs"),
                                  event->norm, event->tolerance, (char *)event->text,
                                  record_stat(record, "jacobian.refreshes")});
    return record->out_of_memory;
}

void record_solve(Record *record, RekryStatus status, const char *message, double norm,
                  double reference)
{
    Step step = {.status = status};
    for (int i = 0; i < STEP_FIGURES; i++) {
        char name[64];
        text_format(name, sizeof name, "last.%s", figure_names[i]);
        step.figures[i] = record_stat(record, name);
    }
    step.figures[STEP_RESIDUAL_NORM] = norm;
    step.figures[STEP_RELATIVE_RESIDUAL] = norm == 0 ? 0 : norm / reference;
    record_add_step(record, &step);
    if (status != REKRY_OK && record->status == REKRY_OK)
        record->status =
            message_set(&record->message, status, "%s %zu: %s", record->linear ? "system" : "step",
                        record->step_count, message);
}

void record_finish(Record *record)
{
    const Approximation *matrix =
        record->linear ? &record->linear->engine.matrix : &record->solver->engine.matrix;
    bool held = matrix->state >= MATRIX_SHELVED && !record->context->space.distributed;
    record->jacobian = held ? &matrix->probed : NULL;
    double *real = record->ritz_real, *imaginary = record->ritz_imaginary;
    if (record->linear)
        rekry_linear_ritz_values(record->linear, MOST_RITZ_VALUES, real, imaginary,
                                 &record->ritz_count);
    else
        rekry_solver_ritz_values(record->solver, MOST_RITZ_VALUES, real, imaginary,
                                 &record->ritz_count);
}
