"""Builds every kernel in ecgfast/_core once for each SIMD path; `_core` picks one when imported.

ECGFAST_KERNELS=a,b   build only these kernels
ECGFAST_CHECKED=1     bounds checks, AddressSanitizer and UBSan
"""

import os
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CORE = Path("ecgfast/_core")
CHECKED = os.environ.get("ECGFAST_CHECKED") == "1"
GENERATED = Path("build/cython-checked" if CHECKED else "build/cython")
SHARED_UTILITY = "ecgfast._core._cyutility"  # one copy of Cython's memoryview code for all kernels
PLAIN_MODULES = {"cpu", "_cyutility"}

SIMD_FLAGS = {"baseline": []}
if sysconfig.get_platform().endswith("x86_64"):
    SIMD_FLAGS["avx2"] = ["-mavx2", "-mfma", "-mbmi", "-mbmi2"]

# No fused multiply-add unless a kernel asks for one, so that all paths round alike.
COMPILE_FLAGS = ["-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math", "-Wno-psabi"]
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-fno-wrapv"]
COMPILE_FLAGS += ["-O1", "-g1", *SANITIZERS] if CHECKED else ["-O3", "-g0"]
LINK_FLAGS = SANITIZERS if CHECKED else []


def translate_kernels():
    """Cython to C, once for all paths."""
    wanted = os.environ.get("ECGFAST_KERNELS")
    names = wanted.split(",") if wanted else sorted(path.stem for path in CORE.glob("*.pyx"))
    modules = [Extension(f"ecgfast._core.{name}", [str(CORE / f"{name}.pyx")]) for name in names]
    shared = [] if wanted else [Extension(SHARED_UTILITY, [str(GENERATED / "_cyutility.c")])]
    GENERATED.mkdir(parents=True, exist_ok=True)
    return cythonize(
        modules + shared,
        build_dir=str(GENERATED),
        shared_utility_qualified_name=SHARED_UTILITY,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
            "binding": False,
        },
    )


def extension(name, source, depends, flags=()):
    return Extension(
        name,
        [str(source)],
        include_dirs=[str(CORE), "ecgfast/include"],
        depends=depends,
        extra_compile_args=[*COMPILE_FLAGS, *flags],
        extra_link_args=LINK_FLAGS,
    )


def extensions():
    headers = [str(path) for path in sorted(Path("ecgfast").rglob("*.h"))]
    for module in translate_kernels():
        kernel = module.name.rpartition(".")[2]
        source = Path(module.sources[0])
        if kernel in PLAIN_MODULES:
            yield extension(module.name, source, [])
            continue
        for path, flags in SIMD_FLAGS.items():
            # A source file of its own gives each path an object file of its own.
            alias = source.with_name(f"{kernel}.{path}.c")
            if not alias.exists():
                alias.write_text(f'#include "{source.name}"\n')
            yield extension(f"ecgfast._core.{path}.{kernel}", alias, [str(source), *headers], flags)


class BuildKernels(build_ext):
    def finalize_options(self):
        super().finalize_options()
        self.parallel = self.parallel or os.cpu_count()

    def copy_extensions_to_source(self):
        for path in SIMD_FLAGS:
            (CORE / path).mkdir(exist_ok=True)
        super().copy_extensions_to_source()


setup(ext_modules=list(extensions()), cmdclass={"build_ext": BuildKernels})
