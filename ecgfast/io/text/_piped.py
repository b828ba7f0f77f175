"""Samples that arrive as lines of text, as from a serial port. Nothing can be read twice."""

import codecs
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError
from ecgfast.io._units import Scale, given_voltage

_LINE_END = re.compile(r"\r\n|[\r\n]")
_LOST = ("", "nan", "na", "n/a", "null", "none")
_COUNTS = Scale(200)
_LONGEST_LINE, _MOST_HEADER_LINES = 1 << 16, 200


def piped_samples(
    blocks: Iterable[bytes], fs: float, unit: str | None, note: Callable[[str], None]
) -> Iterator[NDArray[np.float64]]:
    """Millivolts, samples by leads, as soon as they are read. The first second sets the layout.

    A line that does not fit it is a lost sample, so that time is kept.
    """
    scale, batches = None if unit is None else given_voltage(unit), _lines(blocks)
    head = _first_second(batches, fs)
    separator = next((mark for mark in ";\t," if 2 * sum(mark in line for line in head) > len(head)), None)
    if separator == "," and 2 * sum(bool(re.search(r"\d,\d+ +-?\d", line)) for line in head) > len(head):
        separator = None  # decimal commas between spaces
    ((width, _),) = Counter(len(line.split(separator)) for line in head).most_common(1)
    if separator and width > 1 and all(line.rstrip(" ").endswith(separator) for line in head):
        width -= 1
    first = np.array([_numbers(line, separator, width) or [np.nan] * width for line in head])
    if not np.isfinite(first).any() and any(line.strip(",; \t").casefold()[:3] not in _LOST for line in head):
        raise FormatError(f"the input has no numbers; it begins with {head[0][:40]!r}")
    has_clock = width > 1 and _counts_up(first[:, 0])
    if has_clock:
        note("the first column counts time, and is left out")
    known = first[:, has_clock:][np.isfinite(first[:, has_clock:])]
    if scale is None and known.any() and (known == np.rint(known)).all():
        note(f"the integers have no gain; {_COUNTS.gain:g} units a millivolt are assumed, or pass --unit")
        scale = _COUNTS
    scale, spoilt = scale or Scale(1), 0
    for lines in chain([head], batches):
        rows = [_numbers(line, separator, width) for line in lines]
        if not spoilt and None in rows:
            note(f"{lines[rows.index(None)][:40]!r} is not {width} numbers; such lines count as lost samples")
        spoilt += rows.count(None)
        samples = np.array([row or [np.nan] * width for row in rows]).reshape(-1, width)
        yield (samples[:, has_clock:] - scale.baseline) / scale.gain
    if spoilt > 1:
        note(f"{spoilt:,} lines could not be read")


def _lines(blocks: Iterable[bytes]) -> Iterator[list[str]]:
    """The whole lines in each block, less the blank ones and the comments."""
    decoder, rest = None, ""
    for block in chain(blocks, [None]):
        if decoder is None:
            is_wide = block is not None and block[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
            decoder = codecs.getincrementaldecoder("utf-16" if is_wide else "utf-8-sig")("replace")
        text = "\n" if block is None else decoder.decode(block)
        *lines, rest = _LINE_END.split(rest + text.replace("\N{MINUS SIGN}", "-").replace('"', ""))
        if len(rest) > _LONGEST_LINE:
            raise FormatError(
                "the input has no line ends; send one sample of every lead on each line, as text"
            )
        yield [line for line in lines if line.strip() and not line.lstrip().startswith("#")]


def _first_second(batches: Iterator[list[str]], fs: float) -> list[str]:
    """Or more. Titles, and whatever a device says as it starts, are left out."""
    head: list[str] = []
    skipped, has_begun = 0, False
    for lines in batches:
        for line in lines:
            if has_begun or skipped >= _MOST_HEADER_LINES or not _is_title(line):
                head.append(line)
                has_begun |= any(map(str.isdigit, line))
            else:
                head, skipped = [], skipped + 1  # empty rows above a title are no lost samples
        if len(head) >= fs:
            break
    if not head:
        raise FormatError("the input has no samples; send one of every lead on each line, as text")
    return head


def _is_title(line: str) -> bool:
    return any(_numbers(word, None, 1) is None for word in re.split(r"[\s,;]+", line.strip()) if word)


def _numbers(line: str, separator: str | None, width: int) -> list[float] | None:
    cells = line.split(separator)
    if len(cells) == width + 1 and not cells[-1].strip():
        cells.pop()
    if len(cells) != width:
        return None
    try:
        return [
            math.nan if cell.strip().casefold() in _LOST else float(cell.replace(",", ".")) for cell in cells
        ]
    except ValueError:
        return None


def _counts_up(column: NDArray[np.float64]) -> bool:
    """No ECG rises steadily for a whole second."""
    steps = np.diff(column[np.isfinite(column)])
    return bool(len(steps) > 8 and (steps >= 0).all() and np.count_nonzero(steps) > len(steps) / 2)
