/* A model whose answer is known: uᵢ³ + uᵢ = i + s, where the state s is the sum of u₀ over the
 * steps before, plus one. It talks on standard output, and can raise a signal or fail at a given
 * step. */
#include <math.h>
#include <rekry/model.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

enum { SIZE = 4 };

static double sum, fail_at;
static int step;

static int create(const double *values, int steps, RekryProblem *problem)
{
    printf("creating %d steps\n", steps);
    sum = 1;
    fail_at = values[0];
    *problem = (RekryProblem){.size = SIZE, .state = &sum, .state_size = 1};
    return 0;
}

static int begin_step(int index, N_Vector old, void *data)
{
    (void)old, (void)data;
    step = index + 1;
    const char *number = getenv("SIGNAL_IN_STEP_5");
    return number && step == 5 ? raise((int)strtol(number, NULL, 10)) : 0;
}

static int residual(N_Vector u, N_Vector f, void *data)
{
    (void)data;
    const double *x = N_VGetArrayPointer(u);
    for (int i = 0; i < SIZE; i++)
        N_VGetArrayPointer(f)[i] =
            step == fail_at ? x[i] * x[i] + 1 : pow(x[i], 3) + x[i] - i - sum;
    return 0;
}

static int accept_step(N_Vector u, void *data)
{
    (void)data;
    sum += N_VGetArrayPointer(u)[0];
    return 0;
}

static const RekryParameter parameters[] = {
    {"fail_at", REKRY_OPTION_INTEGER, .max = 100, .help = "A step without a root."}, {0}};

const RekryModel rekry_model = {.version = REKRY_MODEL_VERSION,
                                .name = "<script>\"cubes\"\\",
                                .steps = 8,
                                .parameters = parameters,
                                .create = create,
                                .begin_step = begin_step,
                                .residual = residual,
                                .accept_step = accept_step};
