"""Bytes to text, for every reader of text."""

import codecs
import re
from pathlib import Path
from typing import TextIO

from ecgfast.io._bytes import first_bytes
from ecgfast.io._limits import check_size_to_read_whole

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
_WORDS_TO_JUDGE = 500
_REPEATS = 20  # charset-normalizer judges a very short text by its bytes alone, and not by its language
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


def encoding_of_words(data: bytes) -> tuple[str, str | None]:
    """For a file whose words matter, such as the names of classes: its encoding, and a note if in doubt."""
    found = encoding_of(data)
    if found.startswith("utf"):
        return found, None
    beyond_ascii = re.findall(r"[^\0-\x7f]", data.decode(errors="replace"))
    if beyond_ascii.count("\ufffd") < 0.05 * len(beyond_ascii):
        return "utf-8-sig", "it is UTF-8 with a few damaged bytes; check its names"
    words = list(dict.fromkeys(word for word in re.findall(rb"[^\t\n\r ,;\"]+", data) if not word.isascii()))
    text, remedy = b" ".join(words[:_WORDS_TO_JUDGE]), "if its names look wrong, save it as UTF-8"
    # Western words are ASCII but for an accent here and there. Other scripts have runs of high bytes.
    high = sum(byte > 127 for byte in text)
    if re.search(rb"[\x80-\xff]{3}", text) or (high > 2 and 3 * high > len(text)):
        try:
            from charset_normalizer import from_bytes
        except ImportError:
            remedy += ", or install charset-normalizer: pip install 'ecgfast[formats]'"
        else:
            best = from_bytes(
                b" ".join([text] * _REPEATS), cp_isolation=[*_CODE_PAGES[:-1], "cp866", "euc_jp"]
            ).best()
            found = best.encoding if best else found
            # Cyrillic capitals have the bytes of half-width katakana, which are far rarer.
            found = (
                "cp1251"
                if found == "cp932" and all(0xC0 <= byte < 0xE0 for byte in text if byte > 127)
                else found
            )
    try:
        data.decode(found)
    except UnicodeDecodeError:  # Latin-1 loses no byte, so different names stay different
        found = "latin-1"
    return found, f"it is not UTF-8, and was read in the code page {found}; {remedy}"


def decode(data: bytes) -> str:
    return data.decode(encoding_of(data), "replace")


def is_text(head: bytes) -> bool:
    text = decode(head).rstrip("\0")
    return len(_CONTROL_CHARACTER.findall(text)) <= 0.002 * len(text)


def open_text(path: Path, encoding: str | None = None) -> TextIO:
    """Open with any line ending. A byte that cannot be decoded spoils its cell, and nothing else."""
    return open(path, encoding=encoding or encoding_of(first_bytes(path, _BYTES_TO_JUDGE)), errors="replace")


def read_text(path: Path) -> str:
    check_size_to_read_whole(path)
    with open_text(path) as file:
        return file.read()
