/* Rekry's options: those that the user gives, and those that follow from the SNES. */
#include "bindings/petsc/plugin.h"

#include <string.h>

#define PREFIX "snes_rekry_"

enum { NAME_SIZE = 512, VALUE_SIZE = 64 };

static const double most_iterations = 1e9;

static const RekryOption *row_of(const Options *keys, const char *key)
{
    int i = 0;
    while (i < keys->count && strcmp(keys->rows[i]->key, key) != 0)
        i++;
    return i < keys->count ? keys->rows[i] : NULL;
}

bool keys_is(const Options *keys, const char *key, const char *word)
{
    return option_is(keys, row_of(keys, key), word);
}

/* A flag with no value is true, as elsewhere in PETSc. */
static PetscErrorCode set_key(Plugin *plugin, const char *name, const char *key, const char *text)
{
    Message message;
    PetscCheck(keys_set(&plugin->keys, key, text && *text ? text : "true", &message) == REKRY_OK,
               comm_of(plugin->snes), PETSC_ERR_ARG_WRONG, "%s: %s", name, message.text);
    return PETSC_SUCCESS;
}

static PetscErrorCode read_key(Plugin *plugin, OptionItems PetscOptionsObject,
                               const RekryOption *row)
{
    char name[NAME_SIZE], now[VALUE_SIZE], text[VALUE_SIZE] = "";
    PetscBool given = PETSC_FALSE;
    PetscCall(PetscSNPrintf(name, sizeof name, "-" PREFIX "%s", row->key));
    for (char *dot = strchr(name, '.'); dot; dot = strchr(dot, '.'))
        *dot = '_';
    PetscCall(PetscOptionsString(name, row->help, NULL,
                                 keys_value(&plugin->keys, row->key, now, sizeof now), text,
                                 sizeof text, &given));
    return given ? set_key(plugin, name, row->key, text) : PETSC_SUCCESS;
}

/* What is left under the prefix is a key with its dot, or else a mistake, which is refused. */
static PetscErrorCode read_the_rest(Plugin *plugin)
{
    PetscObject object = (PetscObject)plugin->snes;
    char start[NAME_SIZE], name[NAME_SIZE], text[VALUE_SIZE], **names = NULL, **values = NULL;
    PetscCall(
        PetscSNPrintf(start, sizeof start, "%s" PREFIX, object->prefix ? object->prefix : ""));
    for (;;) {
        PetscInt count = 0;
        name[0] = text[0] = '\0';
        PetscCall(PetscOptionsLeftGet(object->options, &count, &names, &values));
        for (PetscInt i = 0; i < count; i++)
            if (strncmp(names[i], start, strlen(start)) == 0)
                PetscCall(PetscSNPrintf(name, sizeof name, "-%s", names[i]));
        PetscCall(PetscOptionsLeftRestore(object->options, &count, &names, &values));
        if (!name[0])
            return PETSC_SUCCESS;
        PetscCall(PetscOptionsGetString(object->options, NULL, name, text, sizeof text, NULL));
        PetscCall(set_key(plugin, name, name + 1 + strlen(start), text));
    }
}

PetscErrorCode keys_from_database(SNES snes, OptionItems PetscOptionsObject)
{
    Plugin *plugin = snes->data;
    Options *keys = &plugin->keys;
    char path[PETSC_MAX_PATH_LEN] = "";
    PetscBool given = PETSC_FALSE;
    Message message;
    PetscOptionsHeadBegin(PetscOptionsObject, "SNES rekry options");
    PetscCall(PetscOptionsString("-" PREFIX "yaml", "A YAML file of Rekry's keys", NULL, "", path,
                                 sizeof path, &given));
    PetscCheck(!given || keys_read_yaml(keys, path, &message) == REKRY_OK, PETSC_COMM_SELF,
               PETSC_ERR_ARG_WRONG, "-" PREFIX "yaml: %s", message.text);
    PetscCall(PetscOptionsBool("-" PREFIX "monitor", "Print Rekry's steps and decisions", NULL,
                               plugin->logs, &plugin->logs, NULL));
    for (int i = 0; i < keys->count; i++)
        PetscCall(read_key(plugin, PetscOptionsObject, keys->rows[i]));
    PetscCall(read_the_rest(plugin));

    /* There is one tolerance, whichever name it was set by. */
    const RekryOption *rtol = row_of(keys, "newton.rtol"), *atol = row_of(keys, "newton.atol");
    snes->rtol = option_given(keys, rtol) ? option_real(keys, rtol) : snes->rtol;
    snes->abstol = option_given(keys, atol) ? option_real(keys, atol) : snes->abstol;
    PetscOptionsHeadEnd();
    return PETSC_SUCCESS;
}

static bool is_open(const Plugin *plugin, const char *key)
{
    const RekryOption *row = row_of(&plugin->keys, key);
    return row && !option_given(&plugin->keys, row);
}

static int default_of(const Plugin *plugin, const char *key)
{
    return option_int(&plugin->keys, row_of(&plugin->keys, key));
}

/* Sets a key for this solve, unless the user has set it. */
static PetscErrorCode offer(Plugin *plugin, const char *key, const char *text)
{
    return is_open(plugin, key)
               ? workspace_check(plugin, rekry_solver_set(plugin->solver, key, text))
               : PETSC_SUCCESS;
}

static PetscErrorCode offer_real(Plugin *plugin, const char *key, double value)
{
    return is_open(plugin, key)
               ? workspace_check(plugin, rekry_solver_set_real(plugin->solver, key, value))
               : PETSC_SUCCESS;
}

/* Products with the program's matrix cost no residual call, whereas a step costs one and an
 * assembly. So steps are Newton's, and as exact as the KSP's would be. */
static PetscErrorCode suit_products(Plugin *plugin)
{
    PetscReal rtol = 0;
    PetscCall(offer(plugin, "acceleration.method", "none"));

    if (plugin->snes->ksp_ewconv)
        return PETSC_SUCCESS;
    PetscCall(KSPGetTolerances(plugin->snes->ksp, &rtol, NULL, NULL, NULL));
    PetscCall(offer(plugin, "newton.forcing", "constant"));
    return offer_real(plugin, "newton.eta", PetscMin(rtol, 0.99));
}

static PetscErrorCode suit_preconditioner(Plugin *plugin)
{
    SNES snes = plugin->snes;
    PetscCall(offer(plugin, "jacobian.probe", "off"));
    /* A colouring takes at least as many calls as a row has entries. */
    if (!plugin->uses.jacobian && plugin->longest_row > 0)
        PetscCall(offer_real(plugin, "preconditioner.cost", (double)plugin->longest_row));
    PetscInt lag = snes->lagpreconditioner;
    if (lag == 1 && !plugin->uses.products)
        lag = snes->lagjacobian;
    if (lag == 1)
        return PETSC_SUCCESS;
    PetscCall(offer_real(plugin, "preconditioner.lag", lag > 1 ? (double)lag : most_iterations));
    bool persists = lag < 0 || snes->lagpre_persist || snes->lagjac_persist;
    return offer(plugin, "preconditioner.across_solves", persists ? "true" : "false");
}

PetscErrorCode keys_apply(Plugin *plugin, bool under_ts)
{
    SNES snes = plugin->snes;
    RekrySolver *solver = plugin->solver;
    keys_hand_over(&plugin->keys, solver);
    PetscCall(workspace_check(plugin, rekry_solver_set_real(solver, "newton.rtol", snes->rtol)));
    PetscCall(workspace_check(plugin, rekry_solver_set_real(solver, "newton.atol", snes->abstol)));
    if (snes->max_its > default_of(plugin, "newton.max_iterations"))
        PetscCall(offer_real(plugin, "newton.max_iterations",
                             PetscMin((double)snes->max_its, most_iterations)));
    PetscInt linear_limit = 0;
    PetscCall(KSPGetTolerances(snes->ksp, NULL, NULL, NULL, &linear_limit));
    if (linear_limit > 0 && linear_limit < default_of(plugin, "newton.max_linear_iterations"))
        PetscCall(offer_real(plugin, "newton.max_linear_iterations", (double)linear_limit));
    if (under_ts)
        PetscCall(offer(plugin, "newton.effort", "quick"));
    PetscMPIInt processes = 1;
    PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &processes));
    if (processes > 1) /* even a SNES on one rank shares the cores with the other ranks */
        PetscCall(offer(plugin, "threads", "1"));
    if (plugin->uses.products)
        PetscCall(suit_products(plugin));
    return plugin->uses.preconditioner ? suit_preconditioner(plugin) : PETSC_SUCCESS;
}
