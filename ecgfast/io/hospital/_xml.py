"""XML for the readers of hospital formats: without entities, and without namespaces."""

from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from ecgfast._base.errors import FormatError
from ecgfast.io._encoding import read_text
from ecgfast.io._refusals import library

_MOST_BYTES = 2**30
_MOST_TAGS = 5_000_000  # each costs some hundred bytes of memory


def read_xml(path: Path, what: str) -> Element:
    """The text is decoded here, because the parser knows no multi-byte code page."""
    parser = library("defusedxml.ElementTree", what)
    text = read_text(path) if path.stat().st_size <= _MOST_BYTES else None
    if text is None or text.count("<") > _MOST_TAGS:
        raise FormatError(f"it is {what} of over {_MOST_BYTES >> 30} GiB or {_MOST_TAGS:,} tags; export less")
    try:
        root: Element = parser.fromstring(text.lstrip())
    except ParseError as error:
        raise FormatError(
            f"it is {what}, but is damaged at line {error.position[0]}; export it again"
        ) from None
    except ValueError:
        raise FormatError(
            f"it is {what} that declares entities, which are not read; export it again"
        ) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def text_of(element: Element, path: str, default: str = "") -> str:
    return (element.findtext(path) or "").strip() or default


def attribute(element: Element, path: str, name: str, default: str = "") -> str:
    found = element.find(path)
    return default if found is None else found.get(name, default)
