/* rekry._core: one handle of the C library. The Python modules beside it do the rest.
 * With WITH_MPI it is rekry._core_mpi, the same but linked to MPI. */
#include "bindings/python/rekry/_ranks.h"
#include "core/context.h"
#include "core/sundials_compat.h"

#include <rekry/rekry.h>
#include <rekry/report.h>

#ifdef WITH_MPI
#define MODULE_NAME "rekry._core_mpi"
#define MODULE_INIT PyInit__core_mpi
#else
#define MODULE_NAME "rekry._core"
#define MODULE_INIT PyInit__core
#define ranks_spread(prototype, communicator, length) 0
#endif

enum {
    FUNCTION,
    JV,
    SETUP,
    PRECONDITIONER,
    MONITOR,
    PARAMETER,
    JTV,
    TRANSPOSED_PRECONDITIONER,
    ASSEMBLE,
    CALLBACK_COUNT
};

/* What lasts for one call of the library. It is not the Core's, so that no cycle runs through that.
 */
typedef struct {
    PyObject *callbacks;
    PyObject *type, *value, *traceback; /* the first exception */
} Visit;

typedef struct {
    PyObject base;
    SUNContext context;
    N_Vector prototype;
    RekrySolver *solver; /* one of these two */
    RekryLinear *linear;
    Visit *visit;
    Py_ssize_t entries; /* of the given pattern */
} Core;

#define EITHER(core, name, ...)                                                                    \
    ((core)->solver ? rekry_solver_##name((core)->solver, __VA_ARGS__)                             \
                    : rekry_linear_##name((core)->linear, __VA_ARGS__))

static Context *context_of(const Core *core)
{
    return core->solver ? (Context *)core->solver : (Context *)core->linear;
}

static void put_exception_aside(Visit *visit)
{
    if (visit->type)
        PyErr_Clear();
    else
        PyErr_Fetch(&visit->type, &visit->value, &visit->traceback);
}

/* An exception ends the solve. On MPI, callbacks go on until the other ranks have heard of it, as
 * they may communicate; and it is raised as a failure even from a monitor, which can only stop. */
static int call_python(Core *core, int which, const char *format, ...)
{
    PyGILState_STATE gil = PyGILState_Ensure();
    put_exception_aside(core->visit);
    va_list list;
    va_start(list, format);
    PyObject *arguments = Py_VaBuildValue(format, list);
    va_end(list);
    PyObject *result =
        arguments ? PyObject_CallObject(PyTuple_GET_ITEM(core->visit->callbacks, which), arguments)
                  : NULL;
    int code = result ? PyObject_IsTrue(result) : -1;
    put_exception_aside(core->visit);
    if (code < 0 && context_of(core)->space.distributed)
        space_raise(&context_of(core)->space, REKRY_CALLBACK_FAILED);
    Py_XDECREF(arguments);
    Py_XDECREF(result);
    PyGILState_Release(gil);
    return code;
}

static int function(N_Vector in, N_Vector out, void *core)
{
    return call_python(core, FUNCTION, "OO", tag_of(in), tag_of(out));
}

static int jv(N_Vector u, N_Vector v, N_Vector out, void *core)
{
    return call_python(core, JV, "OOO", tag_of(u), tag_of(v), tag_of(out));
}

static int setup(N_Vector u, N_Vector f, void *core)
{
    return call_python(core, SETUP, "OO", tag_of(u), tag_of(f));
}

static int precond(N_Vector u, N_Vector r, N_Vector z, void *core)
{
    return call_python(core, PRECONDITIONER, "OOO", tag_of(u), tag_of(r), tag_of(z));
}

static int linear_precond(N_Vector r, N_Vector z, void *core)
{
    return call_python(core, PRECONDITIONER, "OO", tag_of(r), tag_of(z));
}

static int parameter(double s, void *core)
{
    return call_python(core, PARAMETER, "(d)", s);
}

static int jtv(N_Vector u, N_Vector v, N_Vector out, void *core)
{
    return call_python(core, JTV, "OOO", tag_of(u), tag_of(v), tag_of(out));
}

static int transposed_precond(N_Vector u, N_Vector r, N_Vector z, void *core)
{
    return call_python(core, TRANSPOSED_PRECONDITIONER, "OOO", tag_of(u), tag_of(r), tag_of(z));
}

static PyObject *view_of(void *values)
{
    const Py_buffer *buffer = values;
    return PyMemoryView_FromMemory(buffer->buf, buffer->len, PyBUF_WRITE);
}

static int assemble(N_Vector u, double *values, void *core)
{
    Py_buffer buffer = {.len = ((Core *)core)->entries * (Py_ssize_t)sizeof *values};
    buffer.buf = values;
    return call_python(core, ASSEMBLE, u ? "O&O" : "(O&)", view_of, &buffer, u ? tag_of(u) : NULL);
}

static int linear_assemble(double *values, void *core)
{
    return assemble(NULL, values, core);
}

static int monitor(const RekryEvent *event, void *core)
{
    return call_python(core, MONITOR, "iidds", (int)event->kind, event->iteration, event->norm,
                       event->tolerance, event->text);
}

/* A call of the C function `name`, which uses what it needs of the rest. */
typedef struct {
    const char *name;
    Vectors vectors;
    const char *text, *value;
    double rtol, atol; /* or the start and the target of a path */
    int count;
    double result;
} Call;

/* The C callback that stands for a Python one, or NULL if that is None. */
#define IF_GIVEN(which, callback)                                                                  \
    (PyTuple_GET_ITEM(core->visit->callbacks, which) == Py_None ? NULL : (callback))

#define OFFER(wanted, action)                                                                      \
    if (strcmp(call->name, wanted) == 0)                                                           \
    return action

static RekryStatus call_linear(Core *core, const Call *call)
{
    RekryLinear *linear = core->linear;
    OFFER("set_operator", rekry_linear_set_operator(linear, function, core));
    OFFER("set_preconditioner",
          rekry_linear_set_preconditioner(linear, IF_GIVEN(PRECONDITIONER, linear_precond), core));
    OFFER("solve", rekry_linear_solve(linear, call->vectors.at[0], call->vectors.at[1]));
    OFFER("reset", rekry_linear_reset(linear));
    return REKRY_UNSUPPORTED;
}

static RekryStatus call_solver(Core *core, Call *call)
{
    RekrySolver *solver = core->solver;
    N_Vector first = call->vectors.at[0], second = call->vectors.at[1];
    OFFER("set_residual", rekry_solver_set_residual(solver, function, core));
    OFFER("set_fixed_point", rekry_solver_set_fixed_point(solver, function, core));
    OFFER("set_jv", rekry_solver_set_jv(solver, IF_GIVEN(JV, jv), core));
    OFFER("set_preconditioner",
          rekry_solver_set_preconditioner(solver, IF_GIVEN(SETUP, setup),
                                          IF_GIVEN(PRECONDITIONER, precond), core));
    OFFER("set_scaling", rekry_solver_set_scaling(solver, first, second));
    OFFER("set_bounds", rekry_solver_set_bounds(solver, first, second));
    OFFER("set_field", rekry_solver_set_field(solver, call->text, first, call->rtol, call->atol));
    OFFER("set_field_size_rtol", rekry_solver_set_field_size_rtol(solver, call->text, call->rtol));
    OFFER("solve", rekry_solver_solve(solver, first));
    OFFER("step_residual", rekry_solver_step_residual(solver, first, second));
    OFFER("step_fixed_point", rekry_solver_step_fixed_point(solver, first, second));
    OFFER("check_jv", rekry_solver_check_jv(solver, first, second, &call->result));
    OFFER("accept", rekry_solver_accept(solver, first, second));
    OFFER("set_parameter", rekry_solver_set_parameter(solver, parameter, core));
    OFFER("path_begin", rekry_solver_path_begin(solver, first, call->rtol, call->atol));
    OFFER("path_next", rekry_solver_path_next(solver, first, call->atol));
    OFFER("set_transpose", rekry_solver_set_transpose(
                               solver, IF_GIVEN(JTV, jtv),
                               IF_GIVEN(TRANSPOSED_PRECONDITIONER, transposed_precond), core));
    OFFER("tangent", rekry_solver_tangent(solver, first, second, call->vectors.at[2]));
    OFFER("adjoint", rekry_solver_adjoint(solver, first, second, call->vectors.at[2]));
    OFFER("reject", rekry_solver_reject(solver));
    OFFER("reset", rekry_solver_reset(solver));
    return REKRY_UNSUPPORTED;
}

static RekryStatus call_either(Core *core, Call *call)
{
    const Vectors *v = &call->vectors;
    OFFER("refuse", context_concur(context_of(core), REKRY_BAD_ARGUMENT, 0));
    OFFER("set", EITHER(core, set, call->text, call->value));
    OFFER("stat", EITHER(core, stat, call->text, &call->result));
    OFFER("read_yaml", EITHER(core, read_yaml, call->text));
    OFFER("save", EITHER(core, save, call->text));
    OFFER("load", EITHER(core, load, call->text));
    OFFER("record",
          core->solver ? rekry_solver_record(core->solver) : rekry_linear_record(core->linear));
    OFFER("set_monitor", EITHER(core, set_monitor, IF_GIVEN(MONITOR, monitor), core));
    OFFER("set_null_space", EITHER(core, set_null_space, v->count, v->at));
    OFFER("set_trouble_space", EITHER(core, set_trouble_space, call->count, v->at,
                                      v->count > call->count ? v->at + call->count : NULL));
    return core->solver ? call_solver(core, call) : call_linear(core, call);
}

static PyObject *core_call(PyObject *self, PyObject *arguments)
{
    Core *core = (Core *)self;
    Call call = {0};
    PyObject *callbacks, *arrays;
    if (!PyArg_ParseTuple(arguments, "sO!O!ysddi", &call.name, &PyTuple_Type, &callbacks,
                          &PyTuple_Type, &arrays, &call.text, &call.value, &call.rtol, &call.atol,
                          &call.count) ||
        !PyTuple_GetItem(callbacks, CALLBACK_COUNT - 1))
        return NULL;

    RekryStatus status = REKRY_OK;
    if (vectors_open(&call.vectors, core->prototype, arrays) == 0) {
        Visit visit = {callbacks}, *outer = core->visit; /* a callback may call back in */
        core->visit = &visit;
        PyThreadState *thread = PyEval_SaveThread();
        status = call_either(core, &call);
        PyEval_RestoreThread(thread);
        core->visit = outer;
        if (visit.type)
            PyErr_Restore(visit.type, visit.value, visit.traceback);
    }
    vectors_close(&call.vectors);
    return PyErr_Occurred() ? NULL : Py_BuildValue("sd", rekry_status_name(status), call.result);
}

static PyObject *core_get(PyObject *self, PyObject *arguments)
{
    const char *key;
    char value[64];
    if (!PyArg_ParseTuple(arguments, "s", &key))
        return NULL;
    if (EITHER((Core *)self, get, key, value, sizeof value) != REKRY_OK)
        return PyErr_Format(PyExc_KeyError, "there is no option named %s", key);
    return PyUnicode_FromString(value);
}

static PyObject *core_message(PyObject *self, PyObject *Py_UNUSED(none))
{
    Core *core = (Core *)self;
    const char *text =
        core->solver ? rekry_solver_message(core->solver) : rekry_linear_message(core->linear);
    return PyUnicode_DecodeUTF8(text, (Py_ssize_t)strlen(text), "replace");
}

static PyObject *core_path_point(PyObject *self, PyObject *Py_UNUSED(none))
{
    const RekryPathPoint *point = rekry_solver_path_point(((Core *)self)->solver);
    if (!point)
        return PyErr_Format(PyExc_ValueError, "there is no path");
    return Py_BuildValue("iiiidd", (int)point->kind, point->index, point->folds, point->heading,
                         point->parameter, point->norm);
}

static PyObject *core_ritz_values(PyObject *self, PyObject *arguments)
{
    Py_buffer parts; /* room for the real parts, then for as many imaginary ones */
    if (!PyArg_ParseTuple(arguments, "w*", &parts))
        return NULL;
    int capacity = (int)((size_t)parts.len / (2 * sizeof(double))), count = 0;
    double *real = parts.buf;
    RekryStatus status = EITHER((Core *)self, ritz_values, capacity, real, real + capacity, &count);
    PyBuffer_Release(&parts);
    return Py_BuildValue("si", rekry_status_name(status), count);
}

/* In these two, an empty row_start stands for NULL. */
static PyObject *core_set_matrix(PyObject *self, PyObject *arguments)
{
    Core *core = (Core *)self;
    Py_buffer start, columns;
    int assembles;
    if (!PyArg_ParseTuple(arguments, "y*y*p", &start, &columns, &assembles))
        return NULL;
    const int64_t *row_start = start.len ? start.buf : NULL;
    RekryStatus status = core->solver
                             ? rekry_solver_set_jacobian(core->solver, row_start, columns.buf,
                                                         assembles ? assemble : NULL, core)
                             : rekry_linear_set_matrix(core->linear, row_start, columns.buf,
                                                       assembles ? linear_assemble : NULL, core);
    if (status == REKRY_OK)
        core->entries = columns.len / (Py_ssize_t)sizeof(int64_t);
    PyBuffer_Release(&start);
    PyBuffer_Release(&columns);
    return PyUnicode_FromString(rekry_status_name(status));
}

static PyObject *core_matrix(PyObject *self, PyObject *arguments)
{
    Core *core = (Core *)self;
    Py_buffer parts[3];
    if (!PyArg_ParseTuple(arguments, "w*w*w*", &parts[0], &parts[1], &parts[2]))
        return NULL;
    void *arrays[3] = {NULL};
    for (int i = 0; i < 3 && parts[0].len > 0; i++)
        arrays[i] = parts[i].buf;
    int64_t capacity = parts[2].len / (Py_ssize_t)sizeof(double), count = 0;
    RekryStatus status =
        core->solver
            ? rekry_solver_jacobian(core->solver, capacity, arrays[0], arrays[1], arrays[2], &count)
            : rekry_linear_matrix(core->linear, capacity, arrays[0], arrays[1], arrays[2], &count);
    for (int i = 0; i < 3; i++)
        PyBuffer_Release(&parts[i]);
    return Py_BuildValue("sL", rekry_status_name(status), (long long)count);
}

static PyObject *core_write_report(PyObject *self, PyObject *arguments)
{
    const char *path, *title;
    Py_buffer grid; /* of doubles, and empty if there is nothing to draw */
    Py_ssize_t columns;
    if (!PyArg_ParseTuple(arguments, "ysy*n", &path, &title, &grid, &columns))
        return NULL;
    size_t rows = columns > 0 ? (size_t)grid.len / sizeof(double) / (size_t)columns : 0;
    RekryStatus status = EITHER((Core *)self, write_report, path, title, rows ? grid.buf : NULL,
                                (size_t)columns, rows);
    PyBuffer_Release(&grid);
    return PyUnicode_FromString(rekry_status_name(status));
}

static PyObject *core_new(PyTypeObject *type, PyObject *arguments, PyObject *Py_UNUSED(keywords))
{
    Py_ssize_t n, length;
    int linear, communicator;
    if (!PyArg_ParseTuple(arguments, "npin", &n, &linear, &communicator, &length))
        return NULL;
    if (!tagged_length_fits((size_t)length))
        return PyErr_Format(PyExc_ValueError, "a vector cannot have %zd entries", length);
    Core *core = (Core *)type->tp_alloc(type, 0);
    if (!core)
        return NULL;
    if (SUNContext_Create(COMPAT_NO_COMMUNICATOR, &core->context) == 0)
        core->prototype = vectors_prototype((size_t)n, core->context);
    if (core->prototype && ranks_spread(core->prototype, communicator, length) == 0 &&
        (linear ? rekry_linear_create(core->prototype, &core->linear)
                : rekry_solver_create(core->prototype, &core->solver)) == REKRY_OK)
        return (PyObject *)core;
    Py_DECREF(core);
    return PyErr_Occurred() ? NULL : PyErr_NoMemory();
}

static void core_dealloc(PyObject *self)
{
    Core *core = (Core *)self;
    rekry_solver_destroy(core->solver);
    rekry_linear_destroy(core->linear);
    vectors_free_prototype(core->prototype);
    if (core->context)
        SUNContext_Free(&core->context);
    Py_TYPE(self)->tp_free(self);
}

static PyMethodDef core_methods[] = {{"call", core_call, METH_VARARGS},
                                     {"get", core_get, METH_VARARGS},
                                     {"matrix", core_matrix, METH_VARARGS},
                                     {"set_matrix", core_set_matrix, METH_VARARGS},
                                     {"message", core_message, METH_NOARGS},
                                     {"path_point", core_path_point, METH_NOARGS},
                                     {"ritz_values", core_ritz_values, METH_VARARGS},
                                     {"write_report", core_write_report, METH_VARARGS},
                                     {NULL}};

static PyTypeObject core_type = {.ob_base = {PyObject_HEAD_INIT(NULL) 0},
                                 .tp_name = MODULE_NAME ".Core",
                                 .tp_basicsize = sizeof(Core),
                                 .tp_flags = Py_TPFLAGS_DEFAULT,
                                 .tp_new = core_new,
                                 .tp_dealloc = core_dealloc,
                                 .tp_methods = core_methods};

static PyObject *statistic_names(void)
{
    PyObject *names = PyList_New(0);
    for (int i = 0; names && rekry_stat_at(i); i++) {
        PyObject *name = PyUnicode_FromString(rekry_stat_at(i)->name);
        if (!name || PyList_Append(names, name) != 0)
            Py_CLEAR(names);
        Py_XDECREF(name);
    }
    return names;
}

PyMODINIT_FUNC MODULE_INIT(void);

PyMODINIT_FUNC MODULE_INIT(void)
{
    static PyModuleDef definition = {PyModuleDef_HEAD_INIT, MODULE_NAME, .m_size = -1};
    PyObject *module = PyModule_Create(&definition);
    PyObject *names = module ? statistic_names() : NULL;
    if (!names || PyModule_AddObjectRef(module, "statistics", names) != 0 ||
        PyModule_AddStringConstant(module, "version", rekry_version()) != 0 ||
        PyModule_AddType(module, &core_type) != 0)
        Py_CLEAR(module);
    Py_XDECREF(names);
    return module;
}
