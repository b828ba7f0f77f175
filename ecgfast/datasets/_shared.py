"""What other packages may use, beside the public names."""

from ecgfast.datasets._database import known_database
from ecgfast.datasets._folders import database_folder
from ecgfast.datasets._synthetic import demo_ecg

__all__ = ["database_folder", "demo_ecg", "known_database"]
