"""What only long blocks reach: the lane code, the steered wavelet search, and the one-pass WFDB writer."""

import numpy as np
import pytest
from codec import reference_decoder
from codec.examples import ecg, same_bits

from ecgfast import Record, compress, decompress
from ecgfast._core.codec import transforms
from ecgfast.codec import StreamDecoder, distortion
from ecgfast.codec.wavelet._layers import transform
from ecgfast.io import Extras, Trace, write

LONG = 2**15


@pytest.mark.parametrize("seed", range(8))
def test_the_lane_code_keeps_any_integers(seed):
    rng = np.random.default_rng(seed)
    length, leads = LONG + int(rng.integers(9)), int(rng.integers(1, 4))
    loudness = 2.0 ** np.repeat(rng.uniform(-4, 3 * seed, (length // 50 + 1, leads)), 50, axis=0)[:length]
    values = np.rint(loudness * rng.standard_t(2, (length, leads))).clip(1 - 2**23, 2**23 - 1)
    values[:, -1] *= seed % 3 > 0
    record = Record(values.astype(np.int32), 250)
    data = compress(record, effort=1 + seed % 2)
    assert data[8] == 3 and same_bits(decompress(data), record)
    assert same_bits(StreamDecoder().push(data), record)


@pytest.mark.parametrize(("leads", "flat"), [(2, 0), (5, 2), (16, 3), (18, 17)])
def test_leads_that_decode_in_pairs_see_their_guides_up_to_the_ends(leads, flat):
    rng = np.random.default_rng(leads)
    walk = rng.integers(-40, 41, LONG + 3 + leads).cumsum()
    values = np.column_stack([walk[lead : lead + LONG + 3] for lead in range(leads)])  # each looks ahead
    values += rng.integers(0, 3, values.shape)
    values[:, flat] = 7
    record = Record(values.astype(np.int32), 250)
    data = compress(record, effort=1)
    assert data[8] == 3 and same_bits(decompress(data), record)


def test_a_file_has_the_lowest_version_that_it_needs():
    record = ecg(LONG / 100, leads=1)
    versions = [
        compress(record, **how)[8] for how in ({}, {"effort": 3}, {"prdn": 5}, {"block_seconds": 300})
    ]
    assert versions == [3, 1, 1, 1]
    assert len(compress(record)) < 1.015 * len(compress(record, block_seconds=(LONG - 1) / 100))


@pytest.mark.parametrize(("length", "version"), [(LONG, 3), (LONG // 4, 2)])
def test_a_long_channel_comes_back_beside_any_ecg(length, version):
    values = ecg(LONG / 100, leads=1).digital[:, 0]
    channel = Trace("pulse", "mmHg", 100 * LONG / length, values, 1.0, 0.0, None, 1)
    data = compress(Record(values[:length], 100, extras=Extras((channel,))))
    assert data[8] == version and (data[:8] + b"\3" in data[9:]) == (version == 3)
    assert np.array_equal(decompress(data).extras.channels[0].samples, values)


@pytest.mark.parametrize(("prdn", "noise"), [(1, 0.01), (5, 0.002), (5, 0.05), (20, 0.01)])
def test_a_steered_search_keeps_its_bound_and_uses_it(prdn, noise):
    record = ecg(100, 250, noise=noise)
    data = compress(record, prdn=prdn)
    found = distortion(record, decompress(data)).prdn
    assert found.max() <= prdn and found.min() > 0.97 * prdn
    assert len(data) < 1.04 * len(compress(record, prdn=prdn, effort=3))


@pytest.mark.parametrize("bits", [3, 20, 27, 28, 33])
@pytest.mark.parametrize("length", [2, 1001, 1024])
def test_the_wavelet_in_doubles_is_that_of_the_integers(bits, length):
    values = np.random.default_rng(bits).integers(-(2**bits), 2**bits, length)
    values[::7] = values[::7] // 32768 * 32768  # these make ties
    levels = min(3, length.bit_length() - 1)
    ends = [((length - 1) >> (levels - band)) + 1 for band in range(levels + 1)]
    assert transform(values.copy(), levels).tolist() == reference_decoder.forward(values.tolist(), ends)
    expected = reference_decoder.inverse(values.tolist(), ends)
    transforms.inverse_wavelet(values, levels, np.empty_like(values))
    assert values.tolist() == expected


def test_a_wfdb_header_describes_the_samples_that_were_written(tmp_path):
    wfdb = pytest.importorskip("wfdb")
    digital = np.random.default_rng(0).integers(0, 2047, (5001, 3)).astype(np.int16)
    digital[3000:, 0] = digital[:, 2] = -32768
    digital[-1, 1] = -1
    write(Record(digital, 360, resolution=11), tmp_path / "a.hea")
    theirs = wfdb.rdrecord(tmp_path / "a", physical=False)
    assert np.array_equal(theirs.d_signal, digital) and theirs.init_value == digital[0].tolist()
    assert theirs.checksum == digital.sum(axis=0).astype(np.int16).tolist()
    assert theirs.adc_zero == [1024, 0, 0]
