"""Text from a file stays text in a CSV, and never becomes a spreadsheet's formula."""

import re

from ecgfast.io._channels import printable

_FORMULA_START = tuple("=+-@＝＋－＠")
# Where the list separator is a semicolon, a spreadsheet begins a new cell after one.
_FORMULA_AFTER_SEMICOLON = re.compile(r';(?=[\s"]*[=+@-])')


def as_text(cell: str) -> str:
    """The cell on one line, with an apostrophe ahead of what would be a formula. It still needs quoting."""
    text = _FORMULA_AFTER_SEMICOLON.sub(";'", printable(cell))
    return f"'{text}" if text.lstrip('" ').startswith(_FORMULA_START) else text
