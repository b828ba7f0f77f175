from itertools import pairwise

import numpy as np
import pytest
from codec.examples import ecg, same_bits

from ecgfast import FormatError, InputError, Record, decompress
from ecgfast.codec import Archive, StreamDecoder, StreamEncoder, distortion

RECORD = ecg(10.5)


def packets(record=RECORD, **options):
    stream = StreamEncoder(record, delay=1, **options)
    seconds = [stream.push(record.digital[start : start + 100]) for start in range(0, len(record), 100)]
    return [*seconds, stream.close()]


def received(decoder, pieces):
    return np.concatenate([part.signal for piece in pieces if (part := decoder.push(piece))])


def test_chunks_of_any_size_give_the_same_bytes_which_are_an_archive():
    edges = [0, *np.sort(np.random.default_rng(0).integers(0, len(RECORD), 30)), len(RECORD)]
    stream = StreamEncoder(RECORD, delay=1)
    data = (
        b"".join(stream.push(RECORD.digital[start:stop]) for start, stop in pairwise(edges)) + stream.close()
    )
    assert data == b"".join(packets())
    assert same_bits(decompress(data), RECORD)
    assert stream.close() == b""


def test_no_sample_waits_longer_than_the_delay():
    stream, decoder, decoded = StreamEncoder(RECORD, delay=0.257), StreamDecoder(), 0
    assert stream.delay == 0.25
    for sent in range(1, 301):
        decoded += len(decoder.push(stream.push(RECORD.digital[sent - 1 : sent])) or ())
        assert sent - decoded < 25
    stream.push(RECORD.digital[300:303])
    assert len(decoder.push(stream.flush())) == 3


def test_the_decoder_takes_a_byte_at_a_time():
    data, decoder = b"".join(packets(prdn=5)), StreamDecoder()
    signal = received(decoder, (data[place : place + 1] for place in range(len(data) - 1)))
    assert not decoder.finished and decoder.header.leads == RECORD.leads
    assert decoder.push(data[-1:]) is None and decoder.finished
    assert np.array_equal(signal, decompress(data).signal)
    assert 0 < distortion(RECORD, Record(signal, 100)).prdn.max() <= 5


def test_lost_packets_are_an_error_or_a_gap():
    pieces = packets()
    pieces[3], pieces[6], pieces[-1] = b"", pieces[6][:50], pieces[-1][9:]
    with pytest.raises(FormatError, match="after sample 300"):
        received(StreamDecoder(), pieces)
    decoder, expected = StreamDecoder(salvage=True), RECORD.signal.copy()
    expected[300:400] = expected[600:700] = expected[1000:] = np.nan
    np.testing.assert_array_equal(received(decoder, pieces), expected)
    assert decoder.lost == [(300, 400), (600, 700), (1000, 1050)] and decoder.finished


def test_a_stream_that_was_never_closed_can_be_salvaged():
    archive = Archive(b"".join(packets()[:4]), salvage=True)
    assert archive.lost == ((400, None),)
    assert np.array_equal(archive.read().digital, RECORD.digital[:400])


def test_one_lead_of_floats_with_gaps():
    signal = RECORD.lead(0)
    signal[150:420] = np.nan
    stream = StreamEncoder(Record(np.empty(0), 100))
    assert same_bits(decompress(stream.push(signal) + stream.push([]) + stream.close()), Record(signal, 100))


@pytest.mark.parametrize(
    "chunk",
    [np.zeros((5, 2)), np.zeros((5, 3), np.int16), np.full((5, 2), 70_000), Record(RECORD.digital, 100)],
)
def test_a_chunk_that_would_not_come_back_is_refused(chunk):
    with pytest.raises(InputError):
        StreamEncoder(RECORD).push(chunk)


def test_nothing_may_follow_the_end():
    stream = StreamEncoder(RECORD)
    data = stream.close()
    with pytest.raises(InputError, match="closed"):
        stream.push(RECORD)
    with pytest.raises(FormatError, match="follows its end"):
        StreamDecoder().push(data + data)
