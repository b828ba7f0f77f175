"""Entry point: registers the commands, and turns bad input into a message and an exit code."""

import pkgutil
import sys
from collections.abc import Sequence
from importlib import import_module

from ecgfast import cli
from ecgfast._base.errors import EcgfastError
from ecgfast.cli._app import BAD_INPUT, app, err


def main(arguments: Sequence[str] | None = None) -> None:
    for module in pkgutil.iter_modules(cli.__path__):
        import_module(f"{cli.__name__}.{module.name}")
    try:
        app(arguments, prog_name="ecgfast")
    except (EcgfastError, OSError) as error:
        err.print(f"error: {error}", soft_wrap=True)
        sys.exit(BAD_INPUT)
