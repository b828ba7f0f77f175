"""Files in and out."""

from ecgfast.io._wfdb import read

__all__ = ["read"]
