#include "bindings/python/rekry/_vectors.h"

/* The solver clones and destroys without the GIL, perhaps while a callback's exception waits. */

static N_Vector clone_vector(N_Vector like)
{
    PyGILState_STATE gil = PyGILState_Ensure();
    PyObject *type, *value, *traceback;
    PyErr_Fetch(&type, &value, &traceback);

    PyObject *numpy = PyImport_ImportModule("numpy");
    PyObject *array =
        numpy ? PyObject_CallMethod(numpy, "empty", "n", (Py_ssize_t)NV_LENGTH_S(like)) : NULL;
    Py_XDECREF(numpy);
    Py_buffer buffer;
    N_Vector clone = NULL;
    if (array && PyObject_GetBuffer(array, &buffer, PyBUF_CONTIG) == 0) {
        clone = tagged(N_VCloneEmpty_Serial(like), array);
        if (clone) {
            NV_DATA_S(clone) = buffer.buf;
            ((TaggedContent *)clone->content)->family = ((TaggedContent *)like->content)->family;
        }
        PyBuffer_Release(&buffer);
    }
    if (!clone)
        Py_XDECREF(array);

    if (type || PyErr_ExceptionMatches(PyExc_MemoryError)) /* the solver reports that itself */
        PyErr_Restore(type, value, traceback);
    PyGILState_Release(gil);
    return clone;
}

static void destroy_vector(N_Vector vector)
{
    PyGILState_STATE gil = PyGILState_Ensure();
    Py_DECREF((PyObject *)tag_of(vector));
    PyGILState_Release(gil);
    N_VDestroy_Serial(vector);
}

N_Vector vectors_prototype(size_t n, SUNContext context)
{
    N_Vector prototype = tagged(N_VNewEmpty_Serial((sunindextype)n, context), NULL);
    if (prototype) {
        prototype->ops->nvclone = clone_vector;
        prototype->ops->nvdestroy = destroy_vector;
    }
    return prototype;
}

void vectors_free_prototype(N_Vector prototype)
{
    if (prototype)
        free(((TaggedContent *)prototype->content)->family);
    N_VDestroy_Serial(prototype);
}

int vectors_open(Vectors *vectors, N_Vector prototype, PyObject *arrays)
{
    size_t room = (size_t)PyTuple_GET_SIZE(arrays) + 2; /* absent arguments read as None */
    *vectors = (Vectors){0, PyMem_Calloc(room, sizeof(N_Vector)), PyMem_Calloc(room, sizeof(View)),
                         PyMem_Calloc(room, sizeof(Py_buffer))};
    if (!vectors->at || !vectors->views || !vectors->buffers) {
        PyErr_NoMemory();
        return -1;
    }
    vectors->count = (int)PyTuple_GET_SIZE(arrays);
    for (int j = 0; j < vectors->count; j++) {
        PyObject *array = PyTuple_GET_ITEM(arrays, j);
        Py_buffer *buffer = &vectors->buffers[j];
        if (array == Py_None)
            continue;
        if (PyObject_GetBuffer(array, buffer, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT) != 0)
            return -1;
        if (strcmp(buffer->format, "d") != 0 ||
            buffer->len / buffer->itemsize != NV_LENGTH_S(prototype)) {
            PyErr_SetString(PyExc_ValueError, "need an aligned float64 array of the solver's size");
            return -1;
        }
        vectors->at[j] = tagged_view(&vectors->views[j], prototype, buffer->buf, array);
    }
    return 0;
}

void vectors_close(Vectors *vectors)
{
    for (int j = 0; j < vectors->count; j++)
        PyBuffer_Release(&vectors->buffers[j]);
    PyMem_Free(vectors->at);
    PyMem_Free(vectors->views);
    PyMem_Free(vectors->buffers);
}
