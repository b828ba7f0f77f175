"""Links libecgfast from the object files of the kernels, the very ones that Python's modules are made of.

A kernel reaches another through pointers that Python fills at import. `ending` gives each pointer a first
value too: a weak name for its target, which is null in a module, and the function in the library. The linker
then drops all that the entries of libecgfast.h do not reach, and with it every use of Python.

setup.py calls this. So does `make library`, as: library.py install PREFIX [DESTDIR]; and
`make check-aarch64`, as: library.py cross TRIPLET FOLDER.
"""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

CORE = Path("ecgfast/_core")
HEADER = Path("ecgfast/include/libecgfast.h")
GENERATED = Path("build/cython")
BUILT = Path("ecgfast/lib")
ENTRY_KERNEL = "embed/c_table"
SONAME = "libecgfast.so.1"  # of the installed library; the number changes only if a name's meaning does
# No fused multiply-add unless a kernel asks for one, so that all paths round alike.
ARITHMETIC = ["-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math", "-Wno-psabi"]
SECTIONS = ["-ffunction-sections", "-fdata-sections"]
VERSION = re.search(r'__version__ = "(.*)"', Path("ecgfast/__init__.py").read_text())[1]


def entries():
    """The result type and the parameters of each entry that a kernel serves, by its name less the prefix."""
    found = re.findall(r"^(\w[\w *]*?)ecgfast_(\w+)\(([^)]*)\);", HEADER.read_text(), re.MULTILINE)
    return {name: (result, parameters) for result, name, parameters in found if parameters != "void"}


def c_prefix(kernel):
    """What Cython begins the C names of a file's functions with."""
    return "__pyx_f_" + "".join(f"{len(part)}{part}_" for part in (*CORE.parts, *kernel.split("/")))


def imported(source):
    """The functions of other kernels that a kernel's C points to."""
    return re.findall(r"^static [^(\n]*\(\*(__pyx_f_\w+)\)\(", source, re.MULTILINE)


def sources(generated):
    """The C of each kernel that the library needs, by a name such as "qrs/detector"."""
    kernels = [pyx.relative_to(CORE).with_suffix("").as_posix() for pyx in sorted(CORE.glob("*/*.pyx"))]
    found, waiting = {}, [ENTRY_KERNEL]
    while waiting:
        kernel = waiting.pop()
        if kernel not in found:
            found[kernel] = (generated / CORE / f"{kernel}.c").read_text()
            names = " ".join(imported(found[kernel]))
            waiting += [other for other in kernels if c_prefix(other) in names]
    return found


def ending(kernel, all_sources, path):
    """C to follow a kernel's own: names for its functions that others use, and values for its pointers."""
    source, hidden = all_sources[kernel], 'visibility("hidden")'
    wanted = {name for other in all_sources.values() for name in imported(other)}
    lines = [
        f'extern __typeof__({name}) ecgfast{name} __attribute__((alias("{name}"), {hidden}));'
        for name in sorted(wanted)
        if name.startswith(c_prefix(kernel))
    ]
    for name in imported(source):
        lines.append(f"extern __typeof__(*{name}) ecgfast{name} __attribute__((weak, {hidden}));")
        lines.append(f"static __typeof__({name}) {name} = ecgfast{name};")
    for entry in entries() if kernel == ENTRY_KERNEL else ():
        name = re.search(rf"(__pyx_f_7ecgfast_5_core_5embed_\d+[a-z]+_{entry})\(", source)[1]
        lines.append(
            f'extern __typeof__({name}) ecgfast_{path}_{entry} __attribute__((alias("{name}"), {hidden}));'
        )
        same = f"__builtin_types_compatible_p(__typeof__({name}), __typeof__(ecgfast_{entry}))"
        lines.append(f'_Static_assert({same}, "{entry} differs from libecgfast.h");')
    return "".join(f"{line}\n" for line in lines)


def dispatcher(paths):
    """C for the public names, each of which calls the entry of the best path that the processor runs."""
    best, other = paths[-1], paths[0]
    lines = ["#include <stdlib.h>", "#include <strings.h>", '#include "libecgfast.h"', '#include "cpu.h"']
    lines += [
        "static int runs_best(void) {",
        '    const char *forced = getenv("ECGFAST_SIMD");',
        '    return ECGFAST_HAS_AVX2 && !(forced && strcasecmp(forced, "baseline") == 0);',
        "}",
        f'const char *ecgfast_version(void) {{ return "{VERSION}"; }}',
        f'const char *ecgfast_simd_path(void) {{ return runs_best() ? "{best}" : "{other}"; }}',
    ]
    for name, (result, parameters) in entries().items():
        arguments = ", ".join(re.findall(r"(\w+)(?:,|$)", parameters))
        call = f"(runs_best() ? ecgfast_{best}_{name} : ecgfast_{other}_{name})({arguments})"
        lines += [f"extern __typeof__(ecgfast_{name}) ecgfast_{path}_{name};" for path in paths]
        lines.append(f"{result}ecgfast_{name}({parameters}) {{ {'return ' * (result != 'void ')}{call}; }}")
    return "".join(f"{line}\n" for line in lines)


def run(*command):
    return subprocess.run(
        [str(word) for word in command], check=True, stdout=subprocess.PIPE, text=True
    ).stdout


def tool(compiler, name):
    """The one of binutils that goes with a compiler."""
    return run(*compiler, f"-print-prog-name={name}").strip()


def merge(compiler, inputs, names, target):
    """One object file with what `names` need, in which only they are global."""
    roots = [f"-Wl,-u,{name}" for name in names]
    run(*compiler, "-r", "-nostdlib", "-Wl,--gc-sections", *roots, *inputs, "-o", target)
    if stateful := re.findall(r"__pyx_v_\w+", run(tool(compiler, "nm"), "--defined-only", target)):
        raise RuntimeError(f"only an import sets {', '.join(stateful)}; declare constants as C text")
    kept = [f"--keep-global-symbol={name}" for name in names]
    run(tool(compiler, "objcopy"), "--strip-unneeded", *kept, target)


def link_shared(compiler, archive, target, soname):
    whole = ["-Wl,--whole-archive", archive, "-Wl,--no-whole-archive"]
    run(*compiler, "-shared", "-s", *whole, "-lm", f"-Wl,-z,defs,-soname,{soname}", "-o", target)


def link(compiler, objects, work, folder):
    """Writes libecgfast.so and libecgfast.a into `folder`. `objects` are by SIMD path, the best last."""
    folder.mkdir(parents=True, exist_ok=True)
    work.mkdir(parents=True, exist_ok=True)
    for path, files in objects.items():
        merge(compiler, files, [f"ecgfast_{path}_{name}" for name in entries()], work / f"{path}.o")
    (work / "names.c").write_text(dispatcher(list(objects)))
    run(
        *compiler,
        "-O2",
        "-fPIC",
        "-I",
        HEADER.parent,
        "-I",
        CORE,
        "-c",
        work / "names.c",
        "-o",
        work / "names.o",
    )
    inputs = [*(work / f"{name}.o" for name in ("names", *objects)), "-lgcc"]
    merge(
        compiler,
        inputs,
        [f"ecgfast_{name}" for name in (*entries(), "version", "simd_path")],
        work / "ecgfast.o",
    )
    archive = folder / "libecgfast.a"
    archive.unlink(missing_ok=True)
    run(tool(compiler, "ar"), "rcsD", archive, work / "ecgfast.o")
    link_shared(compiler, archive, folder / "libecgfast.so", "libecgfast.so")


def cross(triplet, folder):
    """From the C that `make` generated. The host's Python.h serves, since nothing of Python is kept."""
    compiler, work = [f"{triplet}-gcc"], Path(folder, "objects")
    work.mkdir(parents=True, exist_ok=True)
    # Debian's pyconfig.h picks a file by the target, and only the host's is there.
    host = Path(sysconfig.get_path("include"))
    own = host.parent / str(sysconfig.get_config_var("MULTIARCH")) / host.name
    if own.is_dir():
        shutil.copytree(own, work / triplet / host.name, dirs_exist_ok=True)
    includes = [f"-I{place}" for place in (CORE, HEADER.parent, GENERATED, host, work)]
    flags = ["-O3", "-fPIC", "-fwrapv", "-DNDEBUG", *ARITHMETIC, *SECTIONS, *includes]
    all_sources = sources(GENERATED)

    def compiled(kernel):
        source = work / f"{kernel.replace('/', '.')}.c"
        whole = (GENERATED / CORE / f"{kernel}.c").resolve()
        source.write_text(f'#include "{whole}"\n{ending(kernel, all_sources, "baseline")}')
        run(*compiler, *flags, "-c", source, "-o", source.with_suffix(".o"))
        return source.with_suffix(".o")

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        link(compiler, {"baseline": list(pool.map(compiled, all_sources))}, work, Path(folder))


def install(prefix, destination=""):
    prefix = os.path.abspath(os.path.expanduser(prefix))
    escaped = prefix.replace(" ", r"\ ")
    lib, include = Path(destination + prefix, "lib"), Path(destination + prefix, "include")
    for folder in lib / "pkgconfig", include:
        folder.mkdir(parents=True, exist_ok=True)
    shutil.copy(HEADER, include)
    shutil.copy(BUILT / "libecgfast.a", lib)
    link_shared(os.environ.get("CC", "cc").split(), lib / "libecgfast.a", lib / SONAME, SONAME)
    (lib / "libecgfast.so").unlink(missing_ok=True)
    (lib / "libecgfast.so").symlink_to(SONAME)
    (lib / "pkgconfig/ecgfast.pc").write_text(
        f"prefix={escaped}\nlibdir=${{prefix}}/lib\nincludedir=${{prefix}}/include\n\n"
        f"Name: ecgfast\nDescription: Fast ECG analysis\nVersion: {VERSION}\n"
        "Cflags: -I${includedir}\nLibs: -L${libdir} -lecgfast\nLibs.private: -lm\n"
    )
    print(f"installed libecgfast {VERSION} under {destination}{prefix}")


if __name__ == "__main__":
    {"cross": cross, "install": install}[sys.argv[1]](*sys.argv[2:])
