import numpy as np
import pytest
from codec.reference_codes import plain_code
from hypothesis import given
from hypothesis import strategies as st

from ecgfast import FormatError, InputError
from ecgfast._core.codec import entropy
from ecgfast.codec import decode_residuals, encode_residuals
from ecgfast.codec._entropy import decode_sparse, encode_sparse
from ecgfast.studies.papers.compression_entropy import huffman_lengths, ideal_bytes

INT32 = np.iinfo(np.int32)


@given(st.lists(st.integers(INT32.min, INT32.max) | st.integers(-9, 9), max_size=60))
def test_any_int32_comes_back(values):
    code = encode_residuals(values)
    assert decode_residuals(code, len(values)).tolist() == values == plain_code(code, len(values))
    assert len(code) <= 8 * len(values) + 16


@given(st.lists(st.integers(-INT32.max, INT32.max) | st.just(0), min_size=1, max_size=60))
def test_sparse_lists_come_back(values):
    assert decode_sparse(encode_sparse(np.array(values, np.int32)), len(values)).tolist() == values


@pytest.mark.parametrize("scale", [0.3, 2, 40, 1e4, 1e8])
def test_size_is_near_the_ideal_of_the_model(scale):
    rng = np.random.default_rng(0)
    values = np.rint(rng.normal(size=20_000) * scale * np.repeat(rng.uniform(0.5, 3, 100), 200)).astype(
        np.int32
    )
    code = encode_residuals(values)
    assert len(code) == pytest.approx(ideal_bytes(values), rel=0.005)
    assert np.array_equal(decode_residuals(code, len(values)), values)


def test_long_runs_and_extremes_come_back():
    values = np.concatenate([np.zeros(300_000), [INT32.min, INT32.max] * 500, np.full(999, -1)]).astype(
        np.int32
    )
    assert np.array_equal(decode_residuals(encode_residuals(values), len(values)), values)
    assert not decode_residuals(encode_residuals(values[:300_000]), 300_000).any()


def test_a_small_buffer_is_not_overrun():
    values = np.random.default_rng(0).integers(-99, 99, 200, dtype=np.int32)
    code = encode_residuals(values)
    for capacity in (*range(9), len(code) - 1, len(code)):
        buffer = np.full(len(code) + 8, 7, np.uint8)
        assert entropy.encode(values, buffer[:capacity]) == len(code)
        assert (buffer[capacity:] == 7).all()
    assert buffer[: len(code)].tobytes() == code


@pytest.mark.parametrize("values", [[0.5], [[1, 2]], [2**31], np.array([2**32 - 1], np.uint32), ["1"]])
def test_other_values_are_refused(values):
    with pytest.raises(InputError):
        encode_residuals(values)


@pytest.mark.parametrize("count", [10, 4000, 10**15])
def test_a_wrong_count_is_refused(count):
    with pytest.raises(FormatError, match="count"):
        decode_residuals(encode_residuals(np.arange(1000)), count)


def test_huffman_lengths_of_a_textbook_example():
    assert huffman_lengths(np.array([45.0, 13, 12, 16, 9, 5])).tolist() == [1, 3, 3, 3, 4, 4]
