"""Public databases, and a synthetic ECG."""

from ecgfast.datasets._folders import data_folder
from ecgfast.datasets._synthetic import SyntheticEcg, synthetic_ecg

__all__ = ["SyntheticEcg", "data_folder", "synthetic_ecg"]
