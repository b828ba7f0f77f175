"""WFDB annotation files, after annot(5) of the WFDB Applications Guide.

The wfdb package is not used: it drops some annotations when it reads, and refuses others when it writes.
"""

import re
import struct
from collections.abc import Iterator, Mapping, Sequence
from math import isclose
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.errors import InputError
from ecgfast._base.extras import COMMENT, Annotation
from ecgfast._base.storage import PathLike, atomic_path
from ecgfast._base.validate import beat_positions, positive_number
from ecgfast.io._channels import printable
from ecgfast.io.wfdb._header import Header, last_name

# A code's symbol is at its index.
_SYMBOLS = ' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'
_CODES = {symbol: code for code, symbol in enumerate(_SYMBOLS) if symbol != " "}
# Each word has a code in its upper 6 bits and a step in time in the rest. These codes carry other fields.
_SKIP, _NUMBER, _SUBTYPE, _CHANNEL, _TEXT = range(59, 64)
_STEPS = 1024
_LAST_CODE = 49
_LONGEST_TEXT = 255
_LONGEST_SKIP = 2**31 - 1
_MOST_BYTES = 2**28
_RESOLUTION = re.compile(r"## time resolution: (\d{1,12}\.?\d*)")
_ANNOTATOR = re.compile(r"(?!(hea|dat)$)[-\w]+(\.[-\w]+)*", re.ASCII | re.IGNORECASE)


def annotations_beside(header: Header, fs: float) -> tuple[tuple[Annotation, ...], tuple[str, ...]]:
    """The marks in a record's annotation files, and the names of its files that are something else."""
    prefix = f"{header.path.stem.lower()}."
    own = {header.path.name.lower(), *(last_name(signal.file).lower() for signal in header.signals)}
    marks: list[Annotation] = []
    strangers = []
    for path in sorted(header.path.parent.iterdir()):
        name, annotator = path.name.lower(), path.name[len(prefix) :]
        if not name.startswith(prefix) or name in own or name.endswith(".ecgz") or not path.is_file():
            continue
        is_candidate = _ANNOTATOR.fullmatch(annotator) and path.stat().st_size <= _MOST_BYTES
        if is_candidate and (found := _parse(path.read_bytes(), annotator, fs)) is not None:
            marks += found
        else:
            strangers.append(f"the file {printable(path.name)}")
    return tuple(marks), tuple(strangers)


def is_annotation_file(path: Path) -> bool:
    """Whether a file, of any record, is sound WFDB annotations with at least one mark."""
    is_candidate = (
        _ANNOTATOR.fullmatch(path.suffix[1:]) and path.is_file() and path.stat().st_size <= _MOST_BYTES
    )
    return bool(is_candidate and _parse(path.read_bytes(), "", 1))


def _parse(data: bytes, annotator: str, fs: float) -> list[Annotation] | None:
    """None unless `data` is a sound annotation file up to its end."""
    if not data.endswith(b"\0\0"):
        return None
    rows: list[dict[str, Any]] = []
    sample = place = 0
    lasting = {"channel": 0, "number": 0}  # these hold until they are set again
    while place + 2 <= len(data):
        code, value = divmod(data[place] | data[place + 1] << 8, _STEPS)
        place += 2
        if code == value == 0:
            break
        if code <= _LAST_CODE:
            rows.append({"sample": (sample := sample + value), "code": code, **lasting})
        elif code == _SKIP and place + 4 <= len(data):
            high, low = struct.unpack_from("<hH", data, place)
            sample, place = sample + (high << 16) + low, place + 4
        elif code <= _SKIP or not rows:
            return None
        elif code == _TEXT:
            rows[-1]["text"] = data[place : place + value].decode("utf-8", "surrogateescape")
            place += value + value % 2
        elif code == _SUBTYPE:
            rows[-1]["subtype"] = _signed(value)
        else:
            field, value = ("channel", value) if code == _CHANNEL else ("number", _signed(value))
            rows[-1][field] = lasting[field] = value
    else:
        return None
    if data[place:].strip(b"\0"):
        return None
    stated = _RESOLUTION.match(rows[0].get("text", "")) if rows else None
    rate = (float(stated[1]) if stated else 0) or fs
    return [Annotation(fs=rate, annotator=annotator, **row) for row in rows]


def annotation_columns(data: bytes) -> tuple[NDArray[np.int64], NDArray[np.str_], dict[int, str]] | None:
    """The samples, the symbols, and the texts by row, for files of too many marks to make an object of each.

    None if the file is cut short.
    """
    words = np.frombuffer(data, "<u2", len(data) // 2).astype(np.int64)
    codes, steps = np.divmod(words, _STEPS)
    is_mark, texts, done = codes <= _LAST_CODE, {}, 0
    steps[~is_mark] = 0
    for place in np.flatnonzero((codes == _SKIP) | (codes == _TEXT)).tolist():
        if place < done:  # within the field before
            continue
        size = 4 if codes[place] == _SKIP else int(words[place]) % _STEPS
        field, done = data[2 * place + 2 : 2 * place + 2 + size], place + 1 + (size + 1) // 2
        if done >= len(words):
            return None
        is_mark[place:done], steps[place:done] = False, 0
        if codes[place] == _SKIP:
            high, low = struct.unpack("<hH", field)
            steps[place] = (high << 16) + low
        else:
            texts[place] = field.decode("utf-8", "surrogateescape")
    if not len(words) or words[-1]:
        return None
    is_mark &= words != 0
    rows = (np.cumsum(is_mark) - 1)[list(texts)].tolist()
    symbols = np.array(list(_SYMBOLS.ljust(_LAST_CODE + 1)))[codes[is_mark]]
    return np.cumsum(steps)[is_mark], symbols, dict(zip(rows, texts.values(), strict=True))


def _signed(value: int) -> int:
    return (value & 255 ^ 128) - 128


def as_words(mark: Annotation) -> str:
    """A mark for a format that has only text; blank for what only describes a WFDB file."""
    if not mark.code or (mark.annotator and not mark.sample and mark.text.startswith("## ")):
        return ""
    symbol = "" if mark.code == COMMENT else _SYMBOLS[mark.code : mark.code + 1].strip() or f"[{mark.code}]"
    return " ".join(filter(None, (symbol, mark.text.rstrip("\0")))) or _SYMBOLS[COMMENT]


def annotator_of(mark: Annotation) -> str:
    if mark.annotator and not _ANNOTATOR.fullmatch(mark.annotator):
        raise InputError(f"WFDB does not allow the annotator {mark.annotator!r}; use letters and digits")
    return mark.annotator or "atr"


def annotation_bytes(marks: Sequence[Annotation], frame_rate: float | None, fs: float) -> bytes:
    """One annotator's file. Marks from another format are put on the nearest sample at `fs`."""
    rate = marks[0].fs if marks and marks[0].annotator else fs
    words = bytearray()
    last = Annotation(0, rate)

    def put(code: int, value: int) -> None:
        words.extend((code * _STEPS + value % _STEPS).to_bytes(2, "little"))

    for mark in _in_wfdb_terms(marks, frame_rate, rate):
        step, least = mark.sample - last.sample, int(not mark.code)  # a word of zeros would end the file
        while not least <= step < _STEPS:
            skip = max(-_LONGEST_SKIP, min(step - least, _LONGEST_SKIP))
            put(_SKIP, 0)
            words += struct.pack("<hH", *divmod(skip, 1 << 16))
            step -= skip
        put(mark.code, step)
        if mark.subtype:
            put(_SUBTYPE, mark.subtype)
        if mark.channel != last.channel:
            put(_CHANNEL, mark.channel)
        if mark.number != last.number:
            put(_NUMBER, mark.number)
        if text := mark.text.encode("utf-8", "surrogateescape"):
            put(_TEXT, len(text))
            words += text + b"\0" * (len(text) % 2)
        last = mark
    return bytes(words + b"\0\0")


def _in_wfdb_terms(
    marks: Sequence[Annotation], frame_rate: float | None, rate: float
) -> Iterator[Annotation]:
    if marks and not (_RESOLUTION.match(marks[0].text) or (frame_rate and isclose(rate, frame_rate))):
        yield Annotation(0, rate, f"## time resolution: {np.format_float_positional(rate, trim='-')}")
        yield Annotation(0, rate, code=0)  # ends the file's definitions
    for mark in marks:
        sample = mark.sample if mark.fs == rate else round(mark.seconds * rate)
        if not (0 <= mark.code <= _LAST_CODE and abs(sample) < 2**40):
            raise InputError(f"WFDB has no annotation of code {mark.code} at sample {sample}; mend it")
        if mark.annotator and len(mark.text.encode("utf-8", "surrogateescape")) < _STEPS:
            yield mark._replace(sample=sample)
            continue
        # Readers take a comment at sample 0 for a definition, and hide it.
        code = _CODES["="] if mark.code == COMMENT and sample <= 0 else mark.code
        text = mark.text if mark.duration is None else f"{mark.text} duration: {mark.duration:.12g}"
        size = _LONGEST_TEXT if text.isascii() else _LONGEST_TEXT // 4
        for start in range(0, len(text) or 1, size):
            yield mark._replace(sample=max(sample, 0), code=code, text=text[start : start + size])


def write_annotations(
    path: PathLike,
    peaks: ArrayLike,
    labels: Sequence[str] | ArrayLike | None = None,
    *,
    fs: float,
    rhythms: Mapping[int, str] | None = None,
) -> None:
    """Write beats as a WFDB annotation file, which ``wfdb.rdann`` reads.

    Parameters
    ----------
    path : str or path
        The record's name with the annotator as its suffix, such as "out/100.qrs".
    peaks : array of int
        Sorted sample indices.
    labels : sequence of str, optional
        A WFDB symbol for each beat, such as "N", "S", "V", "F" or "Q"; all "N" by default.
    fs : float
        Sampling rate in hertz.
    rhythms : dict, optional
        The note of each rhythm, such as "(VT", by the sample at which it begins. Its symbol is "+".

    Examples
    --------
    >>> import wfdb
    >>> from ecgfast.io import write_annotations
    >>> _ = write_annotations("strip.qrs", [100, 300, 420], ["N", "N", "V"], fs=250)
    >>> wfdb.rdann("strip", "qrs").symbol
    ['N', 'N', 'V']
    """
    positions, rate = beat_positions(peaks, 2**62), positive_number(fs, "fs (the sampling rate in hertz)")
    symbols = ["N"] * len(positions) if labels is None else [str(label) for label in np.ravel(labels)]
    if len(symbols) != len(positions):
        raise InputError(f"there are {len(positions)} peaks but {len(symbols)} labels; give one for each")
    if unknown := sorted(set(symbols) - set(_CODES)):
        raise InputError(f"{unknown[0]!r} is no WFDB symbol; label beats with N, S, V, F, Q and the like")
    if not Path(path).suffix:
        raise InputError(f"{path} has no suffix to name the annotator; write to {path}.qrs, for example")
    beats = zip(positions.tolist(), symbols, strict=True)
    marks = [Annotation(sample, rate, annotator="qrs", code=_CODES[symbol]) for sample, symbol in beats]
    if rhythms:
        starts = beat_positions(sorted(rhythms), 2**62).tolist()
        notes = [Annotation(at, rate, str(rhythms[at]), annotator="qrs", code=_CODES["+"]) for at in starts]
        marks = sorted(notes + marks, key=lambda mark: mark.sample)
    with atomic_path(path) as temporary:
        temporary.write_bytes(annotation_bytes(marks, None, rate))
