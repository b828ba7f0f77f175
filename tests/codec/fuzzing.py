"""Damages the golden files, and recomputes their checksums so that the damage reaches the decoders.

A longer run, best on a build with the sanitizers: PYTHONPATH=tests python -m codec.fuzzing ROUNDS [SEED]
"""

import random
import sys
import warnings
import zlib
from collections import Counter
from contextlib import suppress

from codec.examples import GOLDEN, same_bits

from ecgfast import FormatError, decompress
from ecgfast.codec import MAGIC, Archive, StreamDecoder, decode_residuals
from ecgfast.codec._fields import Reader, Writer
from ecgfast.codec.container._frame import IndexWriter, block_bytes, block_entry, read_block_head, read_header

HUGE = b"\xff" * 8 + b"\x7f"


def take_apart(data):
    """The header's body, and (samples, payload) for each block."""
    header, blocks = read_header(data), []
    for entry in Archive(data)._entries:
        block = data[entry.offset : entry.offset + entry.size]
        blocks.append((entry.stop - entry.start, block[read_block_head(header, block).head_size : -4]))
    return Reader(data[9:]).packed(10**6), blocks


def put_together(body, blocks, version=1):
    writer = Writer()
    writer.raw(MAGIC + bytes([version]))
    writer.packed(body)
    writer.checksum(zlib.crc32(writer.data))
    header, start = read_header(bytes(writer.data)), 0
    index = IndexWriter(header)
    for length, payload in blocks:
        block = block_bytes(header, start, length, payload)
        index.add(block_entry(header, block, 0))
        writer.raw(block)
        start += length
    return bytes(writer.data) + index.finished()


def mutated(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 1, 2, 5])):
        near_an_end = min(int(rng.expovariate(1 / 25)), len(data))
        at = rng.choice([rng.randint(0, len(data)), near_an_end, len(data) - near_an_end])
        old = data[at] if at < len(data) else 0
        size, new = rng.choice(
            [
                (1, bytes([old ^ 1 << rng.randrange(8)])),
                (1, bytes([(old + rng.choice([-1, 1])) % 256])),
                (1, bytes([rng.choice([0, 1, 127, 128, 255])])),
                (1, HUGE[rng.randrange(9) :]),
                (8, rng.randbytes(8)),
                (rng.randrange(9), b""),
            ]
        )
        data[at : at + size] = new
    return bytes(data)


def damaged(body, blocks, version, rng):
    blocks, kind = list(blocks), rng.random()
    if kind < 0.1 or not blocks:
        return put_together(mutated(body, rng), blocks, version), False
    which = rng.randrange(len(blocks))
    length, payload = blocks[which]
    if kind < 0.15:
        blocks[which] = rng.choice([1, 7, length - 1, length + 1, 2 * length]), payload
    else:
        blocks[which] = length, mutated(payload, rng)
    return put_together(body, blocks, version), kind >= 0.15


def fuzz(rounds, seed, names="*"):
    """Count the outcomes. Anything but a FormatError or the right samples raises."""
    rng, outcomes = random.Random(seed), Counter()
    files = [path.read_bytes() for path in sorted(GOLDEN.glob(f"{names}.ecgz"))]
    # Sections are left behind, so version 2 becomes 1.
    corpus = [(decompress(data), *take_apart(data), 1 if data[8] == 2 else data[8]) for data in files]
    for _ in range(rounds):
        original, body, blocks, version = rng.choice(corpus)
        with suppress(FormatError):
            decode_residuals(rng.randbytes(rng.randrange(40)), rng.randrange(60))
        data = None
        try:
            data, must_be_equal = damaged(body, blocks, version, rng)
            record = decompress(data)
            assert not must_be_equal or same_bits(record, original)
            outcomes["decoded"] += 1
        except FormatError:
            outcomes["refused"] += 1
        if data and rng.random() < 0.1:
            data = mutated(data, rng)
            with suppress(FormatError):
                decompress(data, salvage=True)
            with suppress(FormatError):
                StreamDecoder(salvage=rng.random() < 0.5).push(data)
    return outcomes


if __name__ == "__main__":
    warnings.simplefilter("error")
    print(dict(fuzz(int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0)))
