/* The C interface of ecgfast, for Python extensions in C, C++ or Cython. There is nothing to link:
 * call ecgfast_import() once, with the GIL, and keep the table that it returns.
 *
 * Only ecgfast_import and svm_from_model need the GIL. All functions may run on several threads at
 * once, except that one stream serves one thread at a time. Later releases only append to the table. */
#ifndef ECGFAST_H
#define ECGFAST_H

#include <Python.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define ECGFAST_API_VERSION 1

#ifndef ECGFAST_SHARED_NAMES /* libecgfast.h has these too */
#define ECGFAST_SHARED_NAMES
/* Functions return a count or 0 when they succeed, and one of these when they do not. */
enum {
    ECGFAST_BAD_ARGUMENT = -1,
    ECGFAST_NO_MEMORY = -2,
    ECGFAST_NO_ROOM = -3, /* `capacity` is too small */
    ECGFAST_DAMAGED = -4
};

enum {
    ECGFAST_QRS_AUTO = 0,
    ECGFAST_QRS_PAN_TOMPKINS = 1,
    ECGFAST_QRS_WAVELET = 2,
    ECGFAST_QRS_DIFFERENCE = 3,
    ECGFAST_QRS_JQRS = 4,
    ECGFAST_QRS_CHIRP = 5
};

typedef struct ecgfast_stream ecgfast_stream;
typedef struct ecgfast_svm ecgfast_svm;
#endif

typedef struct ecgfast_api {
    int version;

    /* The `capacity` that `peaks` needs for `n` samples; a flush counts as none. `fs` is 50 to 10,000 Hz. */
    int64_t (*qrs_capacity)(int64_t n, double fs);
    /* Writes the positions of the beats, and returns their count. */
    int64_t (*detect_qrs)(const double *x, int64_t n, double fs, int method, int64_t *peaks, int64_t capacity);

    /* The default detector on chunks. NULL if `fs` is out of range or memory ran out. After a flush,
     * a stream can only be freed. */
    ecgfast_stream *(*stream_new)(double fs);
    int64_t (*stream_push)(ecgfast_stream *stream, const double *x, int64_t n, int64_t *peaks, int64_t capacity);
    int64_t (*stream_flush)(ecgfast_stream *stream, int64_t *peaks, int64_t capacity);
    void (*stream_free)(ecgfast_stream *stream);

    /* Running median of `size` samples, with mirrored ends. `out` must not overlap `x`. */
    int (*median_filter_i16)(const int16_t *x, int64_t n, int64_t size, int16_t *out);
    int (*median_filter_f32)(const float *x, int64_t n, int64_t size, float *out);
    int (*median_filter_f64)(const double *x, int64_t n, int64_t size, double *out);

    /* Writes `order` autoregressive coefficients and the noise variance, as ecgfast.dsp.burg does. */
    int (*burg)(const double *x, int64_t n, int64_t order, double *coefficients, double *variance);

    /* The entropy coder. Encoding returns the size in bytes; a capacity of 8 * n + 16 is always enough. */
    int64_t (*encode_residuals)(const int32_t *values, int64_t n, uint8_t *code, int64_t capacity);
    int (*decode_residuals)(const uint8_t *code, int64_t size, int32_t *values, int64_t n);

    /* The machines of an ecgfast.svm.SvmModel, valid while you keep a reference to `model`.
     * Needs the GIL. Returns NULL and sets an exception for any other object. */
    const ecgfast_svm *(*svm_from_model)(PyObject *model);
    /* For each row of unscaled features, writes the index of its class in `model.classes`. */
    int (*svm_predict)(const ecgfast_svm *svm, const double *rows, int64_t n_rows, int64_t n_features,
                       int64_t *classes);
} ecgfast_api;

/* Returns NULL and sets an exception if ecgfast is missing, or older than this header. */
static inline const ecgfast_api *ecgfast_import(void) {
    const ecgfast_api *api = (const ecgfast_api *)PyCapsule_Import("ecgfast._C_API", 0);
    if (api != NULL && api->version < ECGFAST_API_VERSION) {
        PyErr_Format(PyExc_ImportError, "this extension needs version %d of ecgfast's C interface, but the "
                     "installed ecgfast has version %d; upgrade ecgfast", ECGFAST_API_VERSION, api->version);
        return NULL;
    }
    return api;
}

#ifdef __cplusplus
}
#endif

#endif
