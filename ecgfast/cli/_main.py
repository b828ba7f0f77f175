"""Entry point: registers the commands, and turns bad input into a message and an exit code."""

import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from ecgfast import cli
from ecgfast._base.errors import EcgfastError

INTERRUPTED = 130  # the exit code after Ctrl-C, as Typer has it
_HOMES = {"compress": "_codec", "decompress": "_codec", "info": "_info"}  # these need no other module


def main(arguments: Sequence[str] | None = None) -> None:
    words = list(sys.argv[1:] if arguments is None else arguments)
    try:
        if words[:1] == ["decompress"]:
            _decompress_if_plain(words[1:], owns_process=arguments is None)
        _register(words[0] if words else "")
        from ecgfast.cli._app import app

        app(arguments, prog_name="ecgfast")
    except (EcgfastError, OSError) as error:
        from ecgfast.cli._app import BAD_INPUT, err

        err.print(f"error: {error}", soft_wrap=True)
        sys.exit(BAD_INPUT)


def _decompress_if_plain(words: list[str], owns_process: bool) -> None:
    if owns_process:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # NumPy would start idle threads, which spin
    from ecgfast.cli._decompress import decompress_file, plain_arguments

    if (arguments := plain_arguments(words)) is None:
        return
    if owns_process:
        gc.freeze()  # or each full collection, and the exit, go through every module again
    try:
        sys.exit(decompress_file(**arguments))
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


def _register(command: str) -> None:
    import pkgutil

    everything = (module.name for module in pkgutil.iter_modules(cli.__path__))
    for name in [_HOMES[command]] if command in _HOMES else everything:
        import_module(f"{cli.__name__}.{name}")
