"""Builds the kernels in ecgfast/_core for each SIMD path; `_core` picks one when imported.

ECGFAST_PATHS=all     every path of this platform (the default)
ECGFAST_PATHS=host    this processor's best path, and any that the checkout has built before
ECGFAST_PATHS=none    no kernels: for an editable install whose kernels are built apart
ECGFAST_CHECKED=1     bounds checks, AddressSanitizer and UBSan
"""

import os
import runpy
import shlex
import subprocess
import sys
import sysconfig
from itertools import count
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.modified import newer_group

CORE = Path("ecgfast/_core")
WANTED_PATHS = os.environ.get("ECGFAST_PATHS", "all")
CHECKED = os.environ.get("ECGFAST_CHECKED") == "1"
GENERATED = Path("build/cython-checked" if CHECKED else "build/cython")
WEIGHTS = GENERATED / "qrs_weights.h"
SHARED_UTILITY = "ecgfast._core._cyutility"  # one copy of Cython's memoryview code for all kernels

SIMD_FLAGS = {"baseline": []}
if sysconfig.get_platform().endswith("x86_64"):
    SIMD_FLAGS["avx2"] = ["-mavx2", "-mfma", "-mbmi", "-mbmi2"]

# No fused multiply-add unless a kernel asks for one, so that all paths round alike.
COMPILE_FLAGS = ["-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math", "-Wno-psabi", "-pipe"]
COMPILE_FLAGS += ["-falign-loops=32"]  # or an edit elsewhere in a kernel moves its speed by 5%
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-fno-wrapv"]
COMPILE_FLAGS += ["-O1", "-g1", *SANITIZERS] if CHECKED else ["-O3", "-g0"]
LINK_FLAGS = SANITIZERS if CHECKED else []


def say(progress):
    print(progress, file=sys.stderr, flush=True)


def host_path():
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC"))
    command = [*compiler, "-march=native", "-dM", "-E", "-x", "c", os.devnull]
    macros = subprocess.run(command, capture_output=True, text=True).stdout.split()
    runnable = [
        path
        for path, flags in SIMD_FLAGS.items()
        if all(f"__{flag[2:].upper()}__" in macros for flag in flags)
    ]
    return runnable[-1]


def simd_paths():
    if WANTED_PATHS == "all":
        return list(SIMD_FLAGS)
    return [path for path in SIMD_FLAGS if path == host_path() or (CORE / path).is_dir()]


def translate_kernels():
    """Cython to C, once for all paths."""
    modules = [
        Extension(".".join(pyx.with_suffix("").parts), [str(pyx)]) for pyx in sorted(CORE.rglob("*.pyx"))
    ]
    if not GENERATED.is_dir():
        say(f"translating {len(modules)} kernels to C")
        GENERATED.mkdir(parents=True)
    return cythonize(
        [*modules, Extension(SHARED_UTILITY, [str(GENERATED / "_cyutility.c")])],
        build_dir=str(GENERATED),
        shared_utility_qualified_name=SHARED_UTILITY,
        nthreads=os.cpu_count() if sys.platform == "linux" else 0,  # elsewhere workers would rerun this file
        quiet=True,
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


def write_detector_weights():
    header_text = runpy.run_path(str(CORE / "qrs/weights_header.py"))["header_text"]
    text = header_text("ecgfast/qrs/detector.npz") + header_text("ecgfast/qrs/detector-1.npz", is_frozen=True)
    if not WEIGHTS.exists() or WEIGHTS.read_text() != text:
        WEIGHTS.write_text(text)


def extension(name, source, depends=(), flags=()):
    return Extension(
        name,
        [str(source)],
        include_dirs=[str(CORE), "ecgfast/include", str(GENERATED)],
        depends=[str(path) for path in depends],
        extra_compile_args=[*COMPILE_FLAGS, *flags],
        extra_link_args=LINK_FLAGS,
    )


def extensions():
    paths, modules = simd_paths(), translate_kernels()
    write_detector_weights()
    # The longest first, so that no core waits at the end.
    for module in sorted(modules, key=lambda module: -os.path.getsize(module.sources[0])):
        source = Path(module.sources[0])
        *folder, kernel = module.name.split(".")[2:]
        if not folder:  # holds no loop, so one light build serves every path
            yield extension(module.name, source, flags=["-O1"])
            continue
        places = (CORE / "common", CORE / folder[0], Path("ecgfast/include"))
        headers = [header for place in places for header in sorted(place.glob("*.h"))]
        headers += [WEIGHTS] if folder == ["qrs"] else []
        for path in paths:
            # A source file of its own gives each path an object file of its own.
            alias = source.with_name(f"{kernel}.{path}.c")
            if not alias.exists():
                alias.write_text(f'#include "{source.name}"\n')
            name = f"ecgfast._core.{path}.{folder[0]}.{kernel}"
            yield extension(name, alias, [source, *headers], SIMD_FLAGS[path])


class BuildKernels(build_ext):
    def finalize_options(self):
        super().finalize_options()
        self.parallel = self.parallel or os.cpu_count()

    def build_extensions(self):
        self.stale = [
            module.name
            for module in self.extensions
            if self.force or newer_group(module.sources + module.depends, self.get_ext_fullpath(module.name))
        ]
        self.started = count(1)
        super().build_extensions()

    def build_extension(self, module):
        if module.name in self.stale:
            name = module.name.removeprefix("ecgfast._core.").replace(".", "/")
            say(f"[{next(self.started)}/{len(self.stale)}] compiling {name}")
        super().build_extension(module)

    def copy_extensions_to_source(self):
        for module in self.extensions:
            Path(*module.name.split(".")[:-1]).mkdir(parents=True, exist_ok=True)
        super().copy_extensions_to_source()


setup(ext_modules=[] if WANTED_PATHS == "none" else list(extensions()), cmdclass={"build_ext": BuildKernels})
