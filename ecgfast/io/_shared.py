"""What other packages may use, beside the public names."""

from typing import TYPE_CHECKING

from ecgfast._base.exports import lazy_exports
from ecgfast.io._channels import printable
from ecgfast.io._identify import signal_files
from ecgfast.io._open import naming
from ecgfast.io._record_file import array_loader, take_columns
from ecgfast.io._refusals import NoEcgError
from ecgfast.io._write import output_paths
from ecgfast.io.text._escaping import as_text
from ecgfast.io.text._piped import piped_samples
from ecgfast.io.text._writer import fits_a_table
from ecgfast.io.wfdb._annotations import annotation_columns, is_annotation_file

if TYPE_CHECKING:
    from ecgfast.io._feature_table import FeatureTable, read_features
    from ecgfast.io.text._beat_lists import read_beat_list

__all__ = [
    "FeatureTable",
    "NoEcgError",
    "annotation_columns",
    "array_loader",
    "as_text",
    "fits_a_table",
    "is_annotation_file",
    "naming",
    "output_paths",
    "piped_samples",
    "printable",
    "read_beat_list",
    "read_features",
    "signal_files",
    "take_columns",
]
__getattr__, __dir__ = lazy_exports(  # so that decoding a file need not load them
    __name__,
    {
        "FeatureTable": "ecgfast.io._feature_table",
        "read_features": "ecgfast.io._feature_table",
        "read_beat_list": "ecgfast.io.text._beat_lists",
    },
)
