"""What other packages may use, beside the public names."""

from ecgfast.io._channels import printable
from ecgfast.io._formats import signal_files
from ecgfast.io._write import output_paths
from ecgfast.io.text._escaping import as_text
from ecgfast.io.text._feature_table import FeatureTable, read_features

__all__ = ["FeatureTable", "as_text", "output_paths", "printable", "read_features", "signal_files"]
