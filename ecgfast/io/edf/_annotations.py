"""The time-stamped annotation lists of EDF+."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal

from ecgfast._base.extras import Annotation
from ecgfast.io._encoding import decode
from ecgfast.io.wfdb._annotations import as_words

_TICKS = 10**7  # a second: times are kept to 100 ns
_LIST = re.compile(rb"([+-]\d{1,10}(?:\.\d*)?)(?:\x15(\d{1,10}(?:\.\d*)?))?\x14([^\0]*)")


def parse_lists(data: bytes, origin: float) -> Iterator[Annotation]:
    """The annotations in some data records, timed from `origin` seconds."""
    for onset, duration, texts in _LIST.findall(data):
        for text in filter(None, texts.split(b"\x14")):
            sample = round(Decimal(onset.decode()) * _TICKS) - round(origin * _TICKS)
            yield Annotation(sample, float(_TICKS), decode(text), float(duration) if duration else None)


def annotation_list(onset: float, text: bytes, duration: float | None = None) -> bytes:
    times = _seconds(onset, "+") + (b"" if duration is None else b"\x15" + _seconds(abs(duration), ""))
    return times + b"\x14" + text + b"\x14\0"


def _seconds(value: float, sign: str) -> bytes:
    return f"{value:{sign}.7f}".rstrip("0").rstrip(".").encode()


def lists_by_record(marks: Sequence[Annotation], origin: float, count: int) -> dict[int, bytes]:
    """A list may stand in any data record, so they are spread evenly: all records have the largest's size."""
    lists = [
        annotation_list(
            origin + mark.seconds, re.sub(r"[\0\x14\x15]", " ", words).encode(errors="replace"), mark.duration
        )
        for mark in sorted(marks, key=lambda mark: mark.seconds)
        if (words := as_words(mark))
    ]
    share, written = -(-sum(map(len, lists)) // count), 0
    by_record: dict[int, list[bytes]] = {}
    for entry in lists:
        by_record.setdefault(written // share, []).append(entry)
        written += len(entry)
    return {record: b"".join(entries) for record, entries in by_record.items()}
