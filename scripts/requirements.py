"""Prints requirements from pyproject.toml, so that pip can add them without building ecgfast again.

Usage: requirements.py EXTRA      those of one extra
       requirements.py lowest     the dependencies and the build tools, each pinned to its lower bound
"""

import re
import sys
import tomllib
from pathlib import Path

SETTINGS = tomllib.loads(Path("pyproject.toml").read_text())


def of_extra(extra):
    for requirement in SETTINGS["project"]["optional-dependencies"][extra]:
        if others := re.fullmatch(r"ecgfast\[(.*)\]", requirement):
            for other in others[1].split(","):
                yield from of_extra(other)
        else:
            yield requirement


def lowest():
    for requirement in SETTINGS["build-system"]["requires"] + SETTINGS["project"]["dependencies"]:
        if ">=" not in requirement:
            sys.exit(f"{requirement} has no lower bound")
        yield requirement.replace(">=", "==")


print("\n".join(lowest() if sys.argv[1] == "lowest" else of_extra(sys.argv[1])))
