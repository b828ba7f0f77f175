"""Bytes to text, for every reader of text."""

import codecs
import re
from pathlib import Path
from typing import TextIO

from ecgfast.io._bytes import first_bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Numbers are the same in every code page, so only the spelling of a unit has to tell them apart.
_CODE_PAGES = ("cp1252", "cp932", "gbk", "cp949", "cp950", "cp1251", "cp1253", "cp850")
_UNIT_BEYOND_ASCII = re.compile(r"(?<![^\W\d_])([µμ]V|мк?В)|ヘルツ|赫[兹茲]|헤르츠|[毫微]伏", re.IGNORECASE)
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_BYTES_TO_JUDGE = 2**16


def encoding_of(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for zeros, encoding in (head[1::2], "utf-16-le"), (head[::2], "utf-16-be"):
        if zeros.count(0) > 0.6 * len(zeros) and head.count(0) < 0.6 * len(head):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head, final=len(head) < 1024)
    except UnicodeDecodeError:
        fitting = (page for page in _CODE_PAGES if _UNIT_BEYOND_ASCII.search(head.decode(page, "replace")))
        return next(fitting, _CODE_PAGES[0])
    return "utf-8"


def decode(data: bytes) -> str:
    return data.decode(encoding_of(data), "replace")


def is_text(head: bytes) -> bool:
    text = decode(head).rstrip("\0")
    return len(_CONTROL_CHARACTER.findall(text)) <= 0.002 * len(text)


def open_text(path: Path) -> TextIO:
    """Open with any line ending. A byte that cannot be decoded spoils its cell, and nothing else."""
    return open(path, encoding=encoding_of(first_bytes(path, _BYTES_TO_JUDGE)), errors="replace")
