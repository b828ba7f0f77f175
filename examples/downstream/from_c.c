/* Finds beats from C, without the GIL: from_c.beats(x, fs, method), where x is a buffer of doubles. */
#include <ecgfast.h>

static const ecgfast_api *ecg;

static PyObject *beats(PyObject *self, PyObject *args) {
    Py_buffer x;
    double fs;
    int method = ECGFAST_QRS_AUTO;
    (void)self;
    if (!PyArg_ParseTuple(args, "y*d|i", &x, &fs, &method)) return NULL;

    int64_t n = x.len / (int64_t)sizeof(double), capacity = ecg->qrs_capacity(n, fs), count = capacity;
    int64_t *peaks = capacity > 0 ? PyMem_New(int64_t, (size_t)capacity) : NULL;
    if (peaks != NULL) {
        Py_BEGIN_ALLOW_THREADS
        count = ecg->detect_qrs((const double *)x.buf, n, fs, method, peaks, capacity);
        Py_END_ALLOW_THREADS
    }
    PyBuffer_Release(&x);

    PyObject *result = count < 0 ? PyErr_Format(PyExc_ValueError, "ecgfast error %d", (int)count)
                       : peaks   ? PyBytes_FromStringAndSize((const char *)peaks, count * sizeof(int64_t))
                                 : PyErr_NoMemory();
    PyMem_Free(peaks);
    return result;
}

static PyMethodDef methods[] = {{"beats", beats, METH_VARARGS, "Positions as int64 bytes."}, {NULL, NULL, 0, NULL}};
static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, "from_c", NULL, -1, methods, NULL, NULL, NULL, NULL};

PyMODINIT_FUNC PyInit_from_c(void) {
    ecg = ecgfast_import();
    return ecg == NULL ? NULL : PyModule_Create(&module);
}
