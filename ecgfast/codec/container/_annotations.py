"""The section of an archive that holds its annotations."""

import zlib
from collections.abc import Sequence
from math import isfinite

from ecgfast._base.errors import InputError
from ecgfast._base.extras import Annotation
from ecgfast.codec._entropy import Bytes
from ecgfast.codec._fields import Reader, Writer, require
from ecgfast.codec.container._frame import MAGIC, Header

MARK = MAGIC + b"\0"
_MOST_BYTES = 2**28  # inflated: some 50 million beats
_LARGEST = 2**60


def annotation_bytes(header: Header, annotations: Sequence[Annotation]) -> bytes:
    """Each distinct kind of mark once, and then a kind and a step in time for each mark."""
    kinds: dict[Annotation, int] = {}
    labels, steps, body, last = Writer(), Writer(), Writer(), 0
    for mark in annotations:
        numbers = mark.sample, mark.code, mark.subtype, mark.channel, mark.number
        if not (
            0 < mark.fs < _LARGEST and isfinite(mark.duration or 0) and max(map(abs, numbers)) < _LARGEST / 2
        ):
            raise InputError(f"an annotation at sample {mark.sample} has an impossible number; mend it")
        labels.number(kinds.setdefault(mark._replace(sample=0), len(kinds)))
        steps.signed(mark.sample - last)
        last = mark.sample
    body.number(len(kinds))
    for kind in kinds:
        body.real(kind.fs)
        body.text(kind.text)
        body.number(kind.duration is not None)
        body.real(kind.duration or 0)
        body.text(kind.annotator)
        for number in (kind.code, kind.subtype, kind.channel, kind.number):
            body.signed(number)
    body.raw(labels.data + steps.data)
    if len(body) > _MOST_BYTES:
        raise InputError(f"a file holds up to {_MOST_BYTES >> 20} MiB of annotations; split the record")
    section = Writer()
    section.raw(MARK)
    section.packed(body.data)
    section.checksum(zlib.crc32(section.data, header.checksum))
    return bytes(section.data)


def read_annotations(header: Header, section: Bytes) -> tuple[Annotation, ...]:
    """`section` may run on beyond its checksum."""
    frame = Reader(section)
    require(frame.raw(len(MARK)) == MARK, "its annotations are missing")
    frame.blob()
    expected = zlib.crc32(section[: frame.position], header.checksum)
    require(frame.checksum() == expected, "its annotations fail their checksum")
    body = Reader(Reader(section[len(MARK) :]).packed(_MOST_BYTES))
    kinds = [_read_kind(body) for _ in range(body.number(1, header.contents.annotations))]
    labels = [body.number(0, len(kinds) - 1) for _ in range(header.contents.annotations)]
    sample = 0
    return tuple(kinds[label]._replace(sample=(sample := sample + body.signed(_LARGEST))) for label in labels)


def _read_kind(body: Reader) -> Annotation:
    fs, text, has_duration, duration, annotator = (
        body.real(),
        body.text(),
        body.number(0, 1),
        body.real(),
        body.text(),
    )
    require(fs > 0, "an annotation's rate is impossible")
    numbers = (body.signed(_LARGEST) for _ in range(4))
    return Annotation(0, fs, text, duration if has_duration else None, annotator, *numbers)
