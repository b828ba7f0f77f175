"""What other packages may use, beside the public names."""

from ecgfast.datasets._folders import DATABASES, database_folder, known_database
from ecgfast.datasets._synthetic import demo_ecg

__all__ = ["DATABASES", "database_folder", "demo_ecg", "known_database"]
