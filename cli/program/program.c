#include "cli/program/program.h"

#include "cli/program/declarations.h"
#include "core/text.h"
#include "serve.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* RekryModel.create takes no context, hence a static. */
static struct {
    char *arguments[LONGEST_LIST + 1], folder[PATH_MAX];
    double limit;
    Dialogue dialogue;
    Declarations declared;

    size_t size, state_size;
    double *storage; /* the state, the state being read, and each field's mask */
    int accepted;    /* steps whose state the program holds */
} program;

static int ask(Question question)
{
    return dialogue_ask(&program.dialogue, question);
}

static Numbers entries(N_Vector v)
{
    return (Numbers){N_VGetArrayPointer(v), program.size};
}

/* An answer that breaks off leaves the last step's state whole, for the checkpoint. */
static int fetch_state(void)
{
    double *fresh = program.storage + program.state_size;
    int code = program.state_size
                   ? ask((Question){"get_state", .wanted = {fresh, program.state_size}})
                   : 0;
    if (code == 0)
        memcpy(program.storage, fresh, program.state_size * sizeof *fresh);
    return code;
}

static int start(N_Vector u, void *data)
{
    (void)data;
    return ask((Question){"start", .wanted = entries(u), .optional = true}) || fetch_state();
}

static int begin_step(int step, N_Vector old, void *data)
{
    (void)data;
    bool resumed = step != program.accepted && program.state_size > 0;
    program.accepted = step;
    return (resumed && ask((Question){"set_state", {{program.storage, program.state_size}}})) ||
           ask((Question){"begin_step", {{&(double){step}, 1}, entries(old)}});
}

static int accept_step(N_Vector u, void *data)
{
    (void)data;
    program.accepted++;
    return ask((Question){"accept_step", {entries(u)}}) || fetch_state();
}

static int residual(N_Vector u, N_Vector f, void *data)
{
    (void)data;
    return ask((Question){program.declared.problem.fixed_point ? "fixed_point" : "residual",
                          {entries(u)},
                          entries(f)});
}

static int jv(N_Vector u, N_Vector v, N_Vector out, void *data)
{
    (void)data;
    return ask((Question){"jv", {entries(u), entries(v)}, entries(out)});
}

static int setup(N_Vector u, N_Vector f, void *data)
{
    (void)data;
    return ask((Question){"setup", {entries(u), entries(f)}});
}

static int precondition(N_Vector u, N_Vector r, N_Vector z, void *data)
{
    (void)data;
    return ask((Question){"preconditioner", {entries(u), entries(r)}, entries(z)});
}

static int set_parameter(double s, void *data)
{
    (void)data;
    return ask((Question){"set_parameter", {{&s, 1}}});
}

/* For a request that may not be refused. */
static RekryStatus demand(Question question)
{
    int code = ask(question);
    REQUIRE(code <= 0, &program.dialogue.failure, REKRY_CALLBACK_FAILED,
            "the program refused '%.200s'", question.request);
    return code == 0 ? REKRY_OK : REKRY_CALLBACK_FAILED;
}

static RekryStatus launch(char description[LONGEST_TEXT])
{
    Dialogue *dialogue = &program.dialogue;
    *dialogue = (Dialogue){.binary = program.declared.binary};
    TRY(child_start(&dialogue->child, program.arguments, program.folder, program.limit,
                    &dialogue->failure));
    return demand((Question){"describe", .text = description});
}

static RekryStatus open_instance(const double *values, int steps)
{
    Message *failure = &program.dialogue.failure;
    Declarations *declared = &program.declared;
    char request[LONGEST_TEXT];
    if (!program.dialogue.child.pid)
        TRY(launch(request));
    TRY(declarations_write_create(declared, values, steps, request, failure));
    TRY(demand((Question){request, .text = declared->instance}));
    TRY(declarations_read_problem(declared, failure));
    RekryField *fields = declared->problem.fields;
    size_t n = program.size = (size_t)declared->problem.size, count = 0;
    while (fields[count].name)
        count++;
    program.state_size = (size_t)declared->problem.state;
    program.accepted = 0;
    program.storage = calloc(2 * program.state_size + count * n + 1, sizeof(double));
    REQUIRE(program.storage, failure, REKRY_NO_MEMORY,
            "the state and the fields do not fit in memory");
    for (size_t i = 0; i < count; i++) {
        double *mask = program.storage + 2 * program.state_size + i * n;
        fields[i].mask = mask;
        TRY(demand((Question){"field", {{&(double){(double)i}, 1}}, {mask, n}}));
    }
    return REKRY_OK;
}

static void destroy(void *data)
{
    (void)data;
    program_unload();
}

static int create(const double *values, int steps, RekryProblem *problem)
{
    problem->failure = program.dialogue.failure.text;
    if (open_instance(values, steps) != REKRY_OK) {
        program_unload();
        return -1;
    }
    const Instance *declared = &program.declared.problem;
    *problem = (RekryProblem){.size = (sunindextype)declared->size,
                              .jv = declared->jv ? jv : NULL,
                              .setup = declared->setup ? setup : NULL,
                              .precond = declared->preconditioner ? precondition : NULL,
                              .state = program.storage,
                              .state_size = program.state_size,
                              .columns = (sunindextype)declared->columns,
                              .rows = (sunindextype)declared->rows,
                              .fixed_point = declared->fixed_point,
                              .open_ended = declared->open_ended,
                              .fields = declared->fields,
                              .failure = problem->failure};
    return 0;
}

/* A relative path must hold in the program's folder too. realpath would lead out of a venv. */
static char *find_python(void)
{
    static char path[2 * PATH_MAX];
    char *python = getenv("REKRY_PYTHON"), here[PATH_MAX];
    if (!python || !*python)
        return "python3";
    if (*python == '/' || !strchr(python, '/') || !getcwd(here, sizeof here))
        return python;
    text_format(path, sizeof path, "%s/%s", here, python);
    return path;
}

static RekryStatus name_python(const Setting *source, Message *message)
{
    static char script[] = SERVE_PY;
    TRY(setting_require_value(source, message));
    char *arguments[] = {find_python(), "-B", "-c", script, source->value};
    memcpy(program.arguments, arguments, sizeof arguments);
    return REKRY_OK;
}

/* The file that the program would open by this name. */
static const char *locate(const char *name, char path[PATH_MAX])
{
    text_format(path, PATH_MAX, "%s%s", *name == '/' ? "" : program.folder, name);
    return path;
}

static RekryStatus name_command(const Setting *source, Message *message)
{
    char path[PATH_MAX];
    program.arguments[0] = source->value;
    for (size_t at = 0, count = 0; at < source->items_size; at += strlen(source->items + at) + 1)
        program.arguments[count++] = source->items + at;
    if (program.arguments[0] && (source->list || !strchr(source->value, ' ') ||
                                 access(locate(source->value, path), X_OK) == 0))
        return REKRY_OK;
    message_set(message, REKRY_BAD_OPTION,
                "%s takes a list in the run file, such as [./solver, --mesh, fine], of at most %d "
                "bytes; no shell reads it",
                source->key, LONGEST_LIST);
    return setting_blame_value(source, REKRY_BAD_OPTION, message);
}

RekryStatus program_load(const Setting *source, const Settings *settings, double limit,
                         RekryModel *model, Message *message)
{
    Declarations *declared = &program.declared;
    const char *slash = source->path ? strrchr(source->path, '/') : NULL;
    text_format(program.folder, sizeof program.folder, "%.*s/",
                slash ? (int)(slash - source->path) : 1, slash ? source->path : ".");
    TRY((strcmp(source->key, run_keys[KEY_PYTHON].key) == 0 ? name_python : name_command)(source,
                                                                                          message));
    program.limit = limit;
    slash = strrchr(program.arguments[0], '/');
    declared->name = slash ? slash + 1 : program.arguments[0];

    RekryStatus status = launch(declared->description);
    if (status == REKRY_OK)
        status = declarations_read_model(declared, settings, &program.dialogue.failure);
    *message = program.dialogue.failure;
    program.dialogue.binary = declared->binary;
    *model = (RekryModel){REKRY_MODEL_VERSION,
                          declared->name,
                          "",
                          (int)declared->steps,
                          declared->parameters,
                          create,
                          destroy,
                          start,
                          begin_step,
                          residual,
                          accept_step,
                          declared->continuation,
                          declared->continuation ? set_parameter : NULL};
    return status == REKRY_OK ? status : setting_blame_value(source, status, message);
}

RekryStatus program_spare(const Outputs *outputs, Message *message)
{
    char path[PATH_MAX];
    for (char **argument = program.arguments; *argument; argument++)
        TRY(outputs_spare(outputs, locate(*argument, path), message));
    return REKRY_OK;
}

void program_unload(void)
{
    child_stop(&program.dialogue.child, true);
    free(program.storage);
    program.storage = NULL;
}
