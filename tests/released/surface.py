"""Describes what programs can rely on: names, arguments, attributes, commands and JSON keys.

At a release, `python tests/released/surface.py tests/golden/interface-COMMIT.json` adds its description.
"""

import contextlib
import enum
import importlib
import inspect
import io
import json
import pkgutil
import re
import sys
import tempfile
from pathlib import Path

import numpy as np
import typer

import ecgfast
from ecgfast import cli
from ecgfast.cli._app import app
from ecgfast.cli._main import main

MODULES = "dsp qrs svm search quality beats rhythm codec io analysis datasets report"


def _plain(default):
    is_literal = default is None or isinstance(default, bool | int | float | str | tuple | Path)
    return str(default) if is_literal else "an object"


def _arguments(function):
    """Rows of name, kind and default; the default of a required argument is None."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # an exception, which takes anything
        return []
    return [[p.name, p.kind.name, None if p.default is p.empty else _plain(p.default)] for p in parameters]


def _members(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("ecgfast")]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    members = {name: getattr(kind, name, None) for name in sorted(names) if not name.startswith("_")}
    return {
        name: _arguments(member)
        if inspect.isroutine(member) and callable(member) and not name.endswith("_request")
        else []
        for name, member in members.items()
    }


def _describe(value):
    if isinstance(value, enum.EnumMeta):
        return {"values": [f"{member.name}={member.value}" for member in value]}
    if inspect.isclass(value):
        return {"arguments": _arguments(value), "members": _members(value)}
    if callable(value):
        return {"arguments": _arguments(value)}
    return {"values": [str(item) for item in value]} if isinstance(value, tuple | bytes) else {}


def names():
    modules = [ecgfast, *(importlib.import_module(f"ecgfast.{name}") for name in MODULES.split())]
    return {f"{m.__name__}.{name}": _describe(getattr(m, name)) for m in modules for name in m.__all__}


def commands():
    for module in pkgutil.iter_modules(cli.__path__):
        importlib.import_module(f"{cli.__name__}.{module.name}")

    def walk(path, command):
        if hasattr(command, "commands"):
            for name, child in command.commands.items():
                yield from walk(f"{path} {name}", child)
            return
        options = [p for p in command.params if p.param_type_name == "option"]
        yield (
            path,
            {
                "flags": sorted(flag for p in options for flag in (*p.opts, *p.secondary_opts)),
                "positional": sum(p not in options for p in command.params),
                "required": sorted(
                    p.opts[0] if p in options else "ARG" for p in command.params if p.required
                ),
            },
        )

    return dict(walk("ecgfast", typer.main.get_command(app)))


def _keys(value, prefix=""):
    if isinstance(value, dict):
        return {
            path for key, item in value.items() for path in {prefix + key} | _keys(item, f"{prefix}{key}.")
        }
    return {path for item in value for path in _keys(item, prefix)} if isinstance(value, list) else set()


def _run(*arguments):
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.suppress(SystemExit):
        main(list(arguments))
    return printed.getvalue()


def outputs():
    """The JSON keys and CSV columns of the commands that need no database."""
    made = ecgfast.datasets.synthetic_ecg(40, 250, ectopy=0.2, n_leads=2)
    rows = np.random.default_rng(0).normal(size=(40, 2)) + np.arange(40)[:, np.newaxis] % 2
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        ecgfast.io.write(made.record, "made.hea")
        ecgfast.io.write_annotations("made.atr", made.peaks, made.labels, fs=250)
        Path("rows.csv").write_text(
            "a,b,label\n" + "".join(f"{a},{b},{i % 2}\n" for i, (a, b) in enumerate(rows))
        )
        lines = [
            "analyze made.hea --csv beats.csv",
            "detect made.hea",
            "compress made.hea --prdn 5",
            "evaluate qrs .",
            "evaluate beats .",
            "search rows.csv --strategy grid",
            "info",
        ]
        found = {line: sorted(_keys(json.loads(_run(*line.split(), "--json")))) for line in lines}
        return found | {"beats.csv": Path("beats.csv").read_text().splitlines()[0].split(",")}


def c_table():
    """The header's constants, and its table's entries in order, without comments and spacing."""
    header = re.sub(r"/\*.*?\*/", "", Path(ecgfast.get_include(), "ecgfast.h").read_text(), flags=re.DOTALL)
    table = re.search(r"struct[\w ]*\{([^}]*)\}\s*ecgfast_api", header)[1]
    constants = re.findall(r"(ECGFAST_(?!API_VERSION)\w+)\s*=?\s*\(?(-?\d+)", header)
    return {
        "entries": [" ".join(entry.split()) for entry in table.split(";")[:-1]],
        "constants": dict(constants),
    }


if __name__ == "__main__":
    parts = {"names": names(), "commands": commands(), "outputs": outputs(), "c_table": c_table()}
    lines = [
        f'"{part}": {{\n' + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in rows.items()) + "\n}"
        for part, rows in parts.items()
    ]
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(lines) + "\n}\n")
