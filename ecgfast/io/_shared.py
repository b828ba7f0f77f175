"""What other packages may use, beside the public names."""

from ecgfast.io._channels import printable
from ecgfast.io._feature_table import FeatureTable, read_features
from ecgfast.io._identify import signal_files
from ecgfast.io._write import output_paths
from ecgfast.io.text._escaping import as_text

__all__ = ["FeatureTable", "as_text", "output_paths", "printable", "read_features", "signal_files"]
