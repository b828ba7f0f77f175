import tracemalloc

import numpy as np
import pytest
from codec.examples import GOLDEN, ecg, same_bits
from codec.fuzzing import fuzz, put_together, take_apart

from ecgfast import FormatError, Record, compress, decompress
from ecgfast.codec import Archive
from ecgfast.codec._bounds import Bound
from ecgfast.codec.blocks._decoder import decode_block
from ecgfast.codec.container._frame import block_bytes, header_bytes, read_header

pytestmark = pytest.mark.filterwarnings("error")

RECORD = ecg(10)
DATA = compress(RECORD, block_seconds=2)
BLOCKS = Archive(DATA)._entries


def flipped(data, place):
    return data[:place] + bytes([data[place] ^ 1 << place % 8]) + data[place + 1 :]


def test_every_truncation_and_every_altered_byte_is_refused():
    data = compress(ecg(1), block_seconds=0.5)
    for place in range(len(data)):
        for damaged in (
            data[:place],
            flipped(data, place),
            data[:place] + data[place + 1 :],
            data + data[: place + 1],
        ):
            with pytest.raises(FormatError):
                decompress(damaged)


def test_damage_behind_sound_checksums_gives_an_error_or_the_right_samples():
    outcomes = fuzz(1000, seed=1)
    assert outcomes["refused"] > 800 and outcomes["decoded"] > 0


def test_damage_to_a_lane_code_or_a_patch_gives_an_error_or_the_right_samples():
    assert fuzz(400, seed=2, names="v3-*")["refused"] > 300


def test_a_lane_code_is_refused_in_an_earlier_version_and_in_a_short_block():
    body, [(length, payload)] = take_apart((GOLDEN / "v3-lanes.ecgz").read_bytes())
    assert len(decompress(put_together(body, [(length, payload)], 3))) == length
    with pytest.raises(FormatError, match="must be from 0 to 1"):
        decompress(put_together(body, [(length, payload)], 1))
    with pytest.raises(FormatError, match="too short"):
        decode_block(payload, 2**15 - 1, 2, np.dtype(np.int16), True)


def test_a_span_decodes_though_another_block_is_damaged():
    data = flipped(DATA, BLOCKS[1].offset + 40)
    assert np.array_equal(decompress(data, 400, 900).digital, RECORD.digital[400:900])
    with pytest.raises(FormatError, match=r"samples 200 to 400.*salvage"):
        decompress(data, 0, 201)


def test_a_block_of_another_record_is_refused():
    other = compress(Record(RECORD.digital + np.int16(1), 100), block_seconds=2)
    ours = compress(Record(RECORD.digital, 100), block_seconds=2)
    block = Archive(ours)._entries[2]
    theirs = Archive(other)._entries[2]
    spliced = ours[: block.offset] + other[theirs.offset :][: theirs.size] + ours[block.offset + block.size :]
    with pytest.raises(FormatError):
        decompress(spliced)
    assert Archive(spliced, salvage=True).lost == ((400, 600),)


@pytest.mark.parametrize(
    ("data", "lost"),
    [
        (DATA, ()),
        (DATA[:-3], ()),
        (flipped(DATA, BLOCKS[0].offset), ((0, 200),)),
        (flipped(flipped(DATA, BLOCKS[1].offset + 5), BLOCKS[3].offset + 60), ((200, 400), (600, 800))),
        (DATA[: BLOCKS[3].offset + 30], ((600, 1000),)),
        (DATA[: BLOCKS[1].offset + 9] + DATA[BLOCKS[2].offset + 9 :], ((200, 600),)),
        (DATA[: BLOCKS[2].offset] + b"\xec\xb1" * 99 + DATA[BLOCKS[2].offset :], ()),
        (DATA[: BLOCKS[0].offset], ((0, 1000),)),
    ],
    ids=["sound", "index", "mark", "two blocks", "cut short", "bytes lost", "bytes added", "header alone"],
)
def test_salvage_returns_the_sound_blocks_and_names_the_rest(data, lost):
    assert Archive(data, salvage=True).lost == lost
    record, expected = decompress(data, salvage=True), RECORD.signal.copy()
    for (start, stop), note in zip(lost, record.notes, strict=True):
        expected[start:stop] = np.nan
        assert f"samples {start} to {stop}" in note
    np.testing.assert_array_equal(record.signal, expected)


def test_salvage_drops_a_block_whose_frame_is_sound_but_whose_contents_are_not():
    body, blocks = take_apart(DATA)
    assert same_bits(decompress(put_together(body, blocks)), RECORD)
    blocks[4] = 200, flipped(blocks[4][1], 50)
    assert Archive(put_together(body, blocks), salvage=True).lost == ((800, 1000),)


def test_absurd_sizes_allocate_little():
    opening = header_bytes(RECORD, 2**47, Bound())
    payload = take_apart(DATA)[1][0][1]
    data = opening + b"".join(block_bytes(read_header(opening), start, 200, payload) for start in (0, 2**46))
    decompress(DATA)  # so that no import is counted
    tracemalloc.start()
    try:
        with pytest.raises(FormatError):
            decompress(data)
        assert len(decompress(data, salvage=True)) == 200
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()
    assert Archive(data, salvage=True).lost == ((200, 2**47),)


def test_a_later_version_and_a_foreign_file_are_told_apart():
    with pytest.raises(FormatError, match=r"version 4.*upgrade"):
        decompress(DATA[:8] + b"\4" + DATA[9:])
    with pytest.raises(FormatError, match="does not begin like"):
        decompress(b"fLaC" + bytes(100), salvage=True)
