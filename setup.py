"""Builds the kernels in ecgfast/_core for each SIMD path; `_core` picks one when imported.

On Linux, the C library is then linked from the same object files.

ECGFAST_PATHS=all     every path of this platform (the default)
ECGFAST_PATHS=host    this processor's best path, and any that the checkout has built before
ECGFAST_PATHS=none    no kernels: for an editable install whose kernels are built apart
ECGFAST_CHECKED=1     bounds checks, AddressSanitizer and UBSan
"""

import os
import runpy
import shlex
import shutil
import subprocess
import sys
import sysconfig
from itertools import count
from pathlib import Path
from types import SimpleNamespace

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.modified import newer_group

CORE = Path("ecgfast/_core")
LIBRARY = SimpleNamespace(**runpy.run_path("scripts/library.py"))
WANTED_PATHS = os.environ.get("ECGFAST_PATHS", "all")
CHECKED = os.environ.get("ECGFAST_CHECKED") == "1"
GENERATED = Path("build/cython-checked" if CHECKED else "build/cython")
WEIGHTS = {"qrs": GENERATED / "qrs_weights.h", "embed": GENERATED / "wave_weights.h"}  # by their folder
HAS_LIBRARY = sys.platform == "linux" and WANTED_PATHS != "none"
SHARED_UTILITY = "ecgfast._core._cyutility"  # one copy of Cython's memoryview code for all kernels

SIMD_FLAGS = {"baseline": []}
if sysconfig.get_platform().endswith("x86_64"):
    SIMD_FLAGS["avx2"] = ["-mavx2", "-mfma", "-mbmi", "-mbmi2"]

COMPILE_FLAGS = [*LIBRARY.ARITHMETIC, "-pipe"]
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


def write_if_new(path, text):
    if not path.exists() or path.read_text() != text:
        path.write_text(text)


def write_weights():
    writer = SimpleNamespace(**runpy.run_path(str(CORE / "qrs/weights_header.py")))
    frozen = writer.header_text("ecgfast/qrs/detector-1.npz", is_frozen=True)
    write_if_new(WEIGHTS["qrs"], writer.header_text("ecgfast/qrs/detector.npz") + frozen)
    write_if_new(WEIGHTS["embed"], writer.wave_header_text("ecgfast/qrs/waves.npz"))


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
    write_weights()
    in_library = LIBRARY.sources(GENERATED) if HAS_LIBRARY else {}
    # The longest first, so that no core waits at the end.
    for module in sorted(modules, key=lambda module: -os.path.getsize(module.sources[0])):
        source = Path(module.sources[0])
        *folder, kernel = module.name.split(".")[2:]
        if not folder:  # holds no loop, so one light build serves every path
            yield extension(module.name, source, flags=["-O1"])
            continue
        key = f"{folder[0]}/{kernel}"
        places = [
            CORE / "common",
            CORE / folder[0],
            *[Path("ecgfast/include")] * (folder[0] in ("embed", "hrv")),
        ]
        headers = [header for place in places for header in sorted(place.glob("*.h"))]
        headers += [WEIGHTS[folder[0]]] if key in ("qrs/detector", "embed/c_table") else []
        for path in paths:
            # A source file of its own gives each path an object file of its own.
            alias = source.with_name(f"{kernel}.{path}.c")
            ending = LIBRARY.ending(key, in_library, path) if key in in_library else ""
            write_if_new(alias, f'#include "{source.name}"\n{ending}')
            flags = [*SIMD_FLAGS[path], *(LIBRARY.SECTIONS if key in in_library else ())]
            built = extension(f"ecgfast._core.{path}.{folder[0]}.{kernel}", alias, [source, *headers], flags)
            built.library_path = path if key in in_library else None
            yield built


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
        if HAS_LIBRARY and not CHECKED:
            self.link_library()

    def link_library(self):
        objects = {path: [] for path in SIMD_FLAGS}
        for module in self.extensions:
            if path := getattr(module, "library_path", None):
                objects[path] += self.compiler.object_filenames(module.sources, output_dir=self.build_temp)
        objects = {path: files for path, files in objects.items() if files}
        work, folder = Path(self.build_temp, "library"), Path(self.build_lib, LIBRARY.BUILT)
        try:
            LIBRARY.link(self.compiler.linker_exe, objects, work, folder)
        except (OSError, subprocess.CalledProcessError) as error:  # Python has no need of it
            shutil.rmtree(folder, ignore_errors=True)
            say(f"going on without the C library, which needs GNU binutils: {error}")

    def build_extension(self, module):
        if module.name in self.stale:
            name = module.name.removeprefix("ecgfast._core.").replace(".", "/")
            say(f"[{next(self.started)}/{len(self.stale)}] compiling {name}")
        super().build_extension(module)

    def copy_extensions_to_source(self):
        for module in self.extensions:
            Path(*module.name.split(".")[:-1]).mkdir(parents=True, exist_ok=True)
        super().copy_extensions_to_source()
        shutil.rmtree(LIBRARY.BUILT, ignore_errors=True)  # not overwritten, as a program may have it loaded
        if (linked := Path(self.build_lib, LIBRARY.BUILT)).is_dir():
            shutil.copytree(linked, LIBRARY.BUILT)


setup(ext_modules=[] if WANTED_PATHS == "none" else list(extensions()), cmdclass={"build_ext": BuildKernels})
