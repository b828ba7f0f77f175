"""Compiled kernels. Each is built once for every SIMD path; importing this package selects the path."""

import os

from ecgfast._core import cpu


def _usable_paths() -> list[str]:
    built_for_avx2 = os.path.isdir(os.path.join(__path__[0], "avx2"))
    return ["baseline", "avx2"] if built_for_avx2 and cpu.has_avx2() else ["baseline"]


SIMD_PATHS = _usable_paths()
SIMD_PATH = os.environ.get("ECGFAST_SIMD", "").strip().lower() or SIMD_PATHS[-1]
if SIMD_PATH not in SIMD_PATHS:
    raise ImportError(
        f"ECGFAST_SIMD={SIMD_PATH} is not available on this machine; "
        f"unset it, or set it to one of: {', '.join(SIMD_PATHS)}"
    )
__path__.append(os.path.join(__path__[0], SIMD_PATH))
