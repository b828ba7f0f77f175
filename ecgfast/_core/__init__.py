"""Compiled kernels, in a folder for each package that they serve.

A kernel is built once for every SIMD path, into a folder of that path's name. Importing this package
selects the path, so kernels hold no dispatch code.
"""

import os

from ecgfast._core import cpu


def _usable_paths() -> list[str]:
    runnable = ["baseline", "avx2"] if cpu.has_avx2() else ["baseline"]
    return [path for path in runnable if os.path.isdir(os.path.join(__path__[0], path))]


SIMD_PATHS = _usable_paths()
if not SIMD_PATHS:
    raise ImportError("ecgfast was built for another processor; build it again on this one")
SIMD_PATH = os.environ.get("ECGFAST_SIMD", "").strip().lower() or SIMD_PATHS[-1]
if SIMD_PATH not in SIMD_PATHS:
    raise ImportError(
        f"ECGFAST_SIMD={SIMD_PATH} is not available on this machine; "
        f"unset it, or set it to one of: {', '.join(SIMD_PATHS)}. In a clone, see `make all-paths`"
    )


def built_folder(package: str) -> str:
    """Where the selected path's build of a folder of kernels is."""
    return os.path.join(__path__[0], SIMD_PATH, package.rpartition(".")[2])
