"""The entries of libecgfast.h, and the table of them that ecgfast.h gives to extensions.

Each entry checks its arguments, then calls a kernel. They lie in the .pxd files beside this one, under their
names in the library less "ecgfast_", by which scripts/library.py finds them.
"""
from cpython.pycapsule cimport PyCapsule_New

cimport ecgfast._core.embed.analysis as analysis  # no-cython-lint
cimport ecgfast._core.embed.detection as detection  # no-cython-lint
cimport ecgfast._core.embed.machines as machines  # no-cython-lint
cimport ecgfast._core.embed.signals as signals  # no-cython-lint
from ecgfast._core.svm.predict cimport Predictor
from ecgfast.capi cimport ECGFAST_API_VERSION, ecgfast_api, ecgfast_svm


cdef const ecgfast_svm *svm_of_object(object model) except NULL:
    predictor = getattr(model, "_predictor", None)
    if not isinstance(predictor, Predictor):
        raise TypeError(f"an ecgfast.svm.SvmModel is needed, not {type(model).__name__}; pass SVC.model_")
    return <const ecgfast_svm *>&(<Predictor>predictor).machines


cdef ecgfast_api table
table.version = ECGFAST_API_VERSION
table.qrs_capacity = detection.qrs_capacity
table.detect_qrs = detection.detect_qrs
table.stream_new = detection.stream_new
table.stream_push = detection.stream_push
table.stream_flush = detection.stream_flush
table.stream_free = detection.stream_free
table.median_filter_i16 = signals.median_filter_i16
table.median_filter_f32 = signals.median_filter_f32
table.median_filter_f64 = signals.median_filter_f64
table.burg = signals.burg
table.encode_residuals = signals.encode_residuals
table.decode_residuals = signals.decode_residuals
table.svm_from_model = svm_of_object
table.svm_predict = machines.svm_predict
_C_API = PyCapsule_New(&table, "ecgfast._C_API", NULL)
