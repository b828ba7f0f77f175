"""Refusals that callers tell apart, and those that the optional libraries give rise to."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from ecgfast._base.errors import EcgfastError, FormatError


class NoEcgError(FormatError):
    """The file may be sound, but it is no recording of an ECG."""


def wanting(error: EcgfastError, **stand_in: Any) -> EcgfastError:
    """Mark the want of an option. With `stand_in` for it, a second reading shows what else is wanting."""
    vars(error)["stand_in"] = stand_in
    return error


def library(module: str, purpose: str, distribution: str = "") -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        name = distribution or module.partition(".")[0]
        raise FormatError(f"reading {purpose} needs {name}; run: pip install 'ecgfast[formats]'") from error


@contextmanager
def as_damage(what: str) -> Iterator[None]:
    """Parsers raise nearly every kind of error for a damaged file. Their words may quote a patient's."""
    try:
        yield
    except (EcgfastError, PermissionError):
        raise
    except Exception as error:
        raise FormatError(
            f"it is {what}, but is damaged or incomplete ({type(error).__name__}); export it again"
        ) from None


@contextmanager
def logged_errors(logger: str) -> Iterator[list[logging.LogRecord]]:
    """Collect what a library logs as an error and then reads past, and keep it off the terminal."""
    errors: list[logging.LogRecord] = []

    def collect(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            errors.append(record)
        return False

    logging.getLogger(logger).addFilter(collect)
    try:
        yield errors
    finally:
        logging.getLogger(logger).removeFilter(collect)
