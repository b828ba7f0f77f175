"""Prints the requirements of one extra, so that pip can add them without building ecgfast again."""

import re
import sys
import tomllib
from pathlib import Path

EXTRAS = tomllib.loads(Path("pyproject.toml").read_text())["project"]["optional-dependencies"]


def requirements(extra):
    for requirement in EXTRAS[extra]:
        if others := re.fullmatch(r"ecgfast\[(.*)\]", requirement):
            for other in others[1].split(","):
                yield from requirements(other)
        else:
            yield requirement


print("\n".join(requirements(sys.argv[1])))
