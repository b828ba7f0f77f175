/* libecgfast: ECG analysis for programs without Python. Link with -lecgfast, and -lm for the static library.
 *
 * The caller owns every array. All functions may run on several threads at once, except that one stream
 * serves one thread at a time. Several leads lie side by side: sample i of lead k is x[i * n_leads + k].
 * Samples have any unit and polarity, NaN is a missing one, and `fs` is 50 to 10,000 Hz.
 * Later releases only add names. */
#ifndef LIBECGFAST_H
#define LIBECGFAST_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#ifndef ECGFAST_SHARED_NAMES /* ecgfast.h has these too */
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

enum {
    ECGFAST_TOO_NEW = -5,    /* a file from a later release */
    ECGFAST_UNREADABLE = -6  /* a file that cannot be opened or read */
};

enum { ECGFAST_HUMAN, ECGFAST_DOG, ECGFAST_RABBIT, ECGFAST_RAT, ECGFAST_MOUSE }; /* a human is of any age */

enum { /* the marks of a beat, which are sample indices, or -1 where there is none */
    ECGFAST_P_ONSET, ECGFAST_P_PEAK, ECGFAST_P_OFFSET,
    ECGFAST_QRS_ONSET, ECGFAST_Q, ECGFAST_R, ECGFAST_S, ECGFAST_QRS_OFFSET,
    ECGFAST_T_ONSET, ECGFAST_T_PEAK, ECGFAST_T_OFFSET,
    ECGFAST_MARKS
};

/* The fields of ecgfast.rhythm.Variability. A measure that cannot be taken is NaN. */
typedef struct ecgfast_hrv {
    double mean_nn_ms, sdnn_ms, sdann_ms, sdnn_index_ms, rmssd_ms, sdsd_ms, nn50, pnn50, triangular_index;
    double vlf_ms2, lf_ms2, hf_ms2, lf_hf, burg_vlf_ms2, burg_lf_ms2, burg_hf_ms2, burg_lf_hf;
    double sd1_ms, sd2_ms, sample_entropy, dfa_alpha1, dfa_alpha2, left_out_share;
    int64_t n_intervals;
} ecgfast_hrv;

/* That of the package, as "0.1.0". */
const char *ecgfast_version(void);
/* "avx2" or "baseline". ECGFAST_SIMD=baseline in the environment forces the second. */
const char *ecgfast_simd_path(void);

/* The `capacity` that `peaks` needs for `n` samples; a flush counts as none. */
int64_t ecgfast_qrs_capacity(int64_t n, double fs);
/* The same for any species: an animal needs more. */
int64_t ecgfast_qrs_capacity_for(int64_t n, double fs, int species);

/* Writes the positions of the beats, and returns their count. */
int64_t ecgfast_detect_qrs(const double *x, int64_t n, double fs, int method, int64_t *peaks, int64_t capacity);
/* The same on 1 to 1,024 leads of `n` samples, weighed together. Beats are marked in the first. */
int64_t ecgfast_detect_qrs_leads(const double *x, int64_t n, int64_t n_leads, double fs, int method,
                                 int species, int64_t *peaks, int64_t capacity);
int64_t ecgfast_detect_qrs_i16(const int16_t *x, int64_t n, int64_t n_leads, double fs, int method,
                               int species, int64_t *peaks, int64_t capacity);

/* The default detector on chunks of `n` samples a lead. NULL if an argument is out of range or memory ran
 * out. A push allocates nothing. After a flush, a stream can only be freed. */
ecgfast_stream *ecgfast_stream_new(double fs);
ecgfast_stream *ecgfast_stream_new_leads(double fs, int64_t n_leads, int species);
int64_t ecgfast_stream_push(ecgfast_stream *stream, const double *x, int64_t n, int64_t *peaks,
                            int64_t capacity);
int64_t ecgfast_stream_push_i16(ecgfast_stream *stream, const int16_t *x, int64_t n, int64_t *peaks,
                                int64_t capacity);
int64_t ecgfast_stream_flush(ecgfast_stream *stream, int64_t *peaks, int64_t capacity);
void ecgfast_stream_free(ecgfast_stream *stream);

/* Writes ECGFAST_MARKS marks for each of `peaks`, which must rise and lie within the signal. */
int ecgfast_delineate(const double *x, int64_t n, int64_t n_leads, double fs, int species,
                      const int64_t *peaks, int64_t n_peaks, int64_t *marks);

/* From RR intervals in milliseconds, which are positive or NaN, with a median of 50 to 8,000. Unless
 * `find_artefacts` is 0, those around missed, extra, premature and misplaced beats are left out. */
int ecgfast_variability(const double *rr_ms, int64_t n, int find_artefacts, ecgfast_hrv *out);

/* Running median of `size` samples, with mirrored ends. `out` must not overlap `x`. */
int ecgfast_median_filter_i16(const int16_t *x, int64_t n, int64_t size, int16_t *out);
int ecgfast_median_filter_f32(const float *x, int64_t n, int64_t size, float *out);
int ecgfast_median_filter_f64(const double *x, int64_t n, int64_t size, double *out);

/* Writes `order` autoregressive coefficients and the noise variance, as ecgfast.dsp.burg does. */
int ecgfast_burg(const double *x, int64_t n, int64_t order, double *coefficients, double *variance);

/* The entropy coder. Encoding returns the size in bytes; a capacity of 8 * n + 16 is always enough. */
int64_t ecgfast_encode_residuals(const int32_t *values, int64_t n, uint8_t *code, int64_t capacity);
int ecgfast_decode_residuals(const uint8_t *code, int64_t size, int32_t *values, int64_t n);

/* Reads what SvmModel.export wrote: from a file, or from its `size` bytes, which are copied. Sets `*svm`,
 * to NULL if it fails. */
int ecgfast_svm_load(const char *path, ecgfast_svm **svm);
int ecgfast_svm_from_model(const void *model, int64_t size, ecgfast_svm **svm);
void ecgfast_svm_free(ecgfast_svm *svm);
/* The columns that a row has, and the number of classes. */
int64_t ecgfast_svm_features(const ecgfast_svm *svm);
int64_t ecgfast_svm_classes(const ecgfast_svm *svm);
/* The label of a class as UTF-8 text, which lasts as long as `svm`; NULL if there is no such class. */
const char *ecgfast_svm_label(const ecgfast_svm *svm, int64_t index);
/* For each row of unscaled features, writes the index of its class. Features that are read must be finite. */
int ecgfast_svm_predict(const ecgfast_svm *svm, const double *rows, int64_t n_rows, int64_t n_features,
                        int64_t *classes);

#ifdef __cplusplus
}
#endif

#endif
