import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ecgfast
from ecgfast import InputError, QrsStream, detect_qrs
from ecgfast.datasets import synthetic_ecg


def streamed(x, fs, sizes):
    """The beats, and how many seconds after each one it was reported."""
    stream, beats, delays = QrsStream(fs), [], []
    stops = np.cumsum(np.resize(sizes, len(x)))
    stops = [*stops[stops < len(x)], len(x)]
    for start, stop in zip([0, *stops], stops, strict=False):
        new = stream.push(x[start:stop])
        beats += new.tolist()
        delays += ((stop - new) / fs).tolist()
    return beats + stream.flush().tolist(), delays


@given(
    seed=st.integers(0, 999),
    fs=st.sampled_from([50, 128, 250, 360, 513.406, 2000]),
    sizes=st.lists(st.integers(0, 30) | st.integers(0, 9000), max_size=6),
)
def test_chunks_of_any_size_give_the_batch_result(seed, fs, sizes):
    x = synthetic_ecg(40, fs, ectopy=0.2, noise=0.25, seed=seed).record.lead(0)
    rng = np.random.default_rng(seed)
    for start in rng.integers(len(x), size=4):
        x[start : start + rng.choice([1, 5, 400])] = np.nan
    assert streamed(x, fs, [*sizes, 77])[0] == detect_qrs(x, fs).tolist()


@pytest.mark.parametrize(("fs", "heart_rate"), [(50, 70), (360, 30), (360, 200)])
def test_single_samples_are_answered_within_three_seconds(fs, heart_rate):
    x = synthetic_ecg(30, fs, heart_rate=heart_rate, noise=0.1).record.lead(0)
    beats, delays = streamed(x, fs, [1])
    assert beats == detect_qrs(x, fs).tolist()
    assert len(delays) > 10
    assert max(delays) <= 3


def test_a_real_noisy_record(database):
    record = ecgfast.read(database("nstdb") / "118e_6")
    beats, delays = streamed(record.lead(0), record.fs, [17, 36])
    assert beats == detect_qrs(record.lead(0), record.fs).tolist()
    assert max(delays) <= 3


def test_a_flushed_stream_is_finished():
    stream = QrsStream(360)
    assert len(stream.flush()) == len(stream.flush()) == 0
    with pytest.raises(InputError, match="flushed"):
        stream.push([0.0])
