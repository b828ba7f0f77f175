"""Files in and out."""

from ecgfast._base.extras import Annotation, Extras, Trace
from ecgfast.io._find import find_records
from ecgfast.io._open import open_record, read
from ecgfast.io._record_file import RecordFile
from ecgfast.io._write import write
from ecgfast.io.wfdb._annotations import write_annotations

__all__ = [
    "Annotation",
    "Extras",
    "RecordFile",
    "Trace",
    "find_records",
    "open_record",
    "read",
    "write",
    "write_annotations",
]
