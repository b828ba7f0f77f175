# What the variability kernels fill. docs/variability.md defines each measure; NaN is one that is not taken.
from libc.stdint cimport int64_t


cdef extern from "libecgfast.h":
    ctypedef struct Measures "ecgfast_hrv":
        double mean_nn_ms, sdnn_ms, sdann_ms, sdnn_index_ms, rmssd_ms, sdsd_ms, nn50, pnn50, triangular_index
        double vlf_ms2, lf_ms2, hf_ms2, lf_hf, burg_vlf_ms2, burg_lf_ms2, burg_hf_ms2, burg_lf_hf
        double sd1_ms, sd2_ms, sample_entropy, dfa_alpha1, dfa_alpha2, left_out_share
        int64_t n_intervals

cdef enum:
    VLF, LF, HF, BANDS

cdef struct Window:  # of five minutes; it begins with the fields of rhythm.Trend
    double start, stop  # seconds
    double mean, sdnn, rmssd
    double welch[BANDS]
    double burg[BANDS]
    double seconds  # that its spectrum spans
