"""Small archives that between them use every part of the format. The golden files are these, frozen."""

from pathlib import Path

import numpy as np

from ecgfast import Record, compress
from ecgfast._base.criteria import Differences
from ecgfast.codec import StreamEncoder
from ecgfast.codec._bounds import Bound, stored_samples
from ecgfast.codec._compress import BlockWriter
from ecgfast.codec.blocks._encoder import Settings
from ecgfast.codec.template._method import Stages, encode_with_templates
from ecgfast.datasets import synthetic_ecg

GOLDEN = Path(__file__).parents[1] / "golden"


def ecg(seconds, fs=100, leads=2, **options):
    return synthetic_ecg(seconds, fs, n_leads=leads, ectopy=0.15, **options).record


def same_bits(first, second):
    first, second = stored_samples(first), stored_samples(second)
    return (first.dtype, first.shape, first.tobytes()) == (second.dtype, second.shape, second.tobytes())


def _described():
    digital = ecg(8, leads=12).digital + 1024
    digital[100:130, 1] = digital[-5:, 2] = -32768
    digital[:, 7] = 1024
    digital[:, 8] *= 4
    digital[:, 9] = np.rint(digital[:, 9] * 1.667)
    return Record(
        digital, 99.5, gain=-200.5, baseline=1024, resolution=11, name="é", comments=["µV", ""], notes="n"
    )


def _floats(dtype):
    digital = ecg(4).digital
    noise = np.random.default_rng(0).normal(size=len(digital))
    signal = np.column_stack([digital[:, 0] / 200, digital[:, 1] * 0.0031 + 0.07, noise]).astype(dtype)
    signal[[5, 6, 50, 90], 0] = np.nan, np.inf, -0.0, -np.inf
    return Record(signal, 100)


def _wide():
    digital = ecg(3).digital.astype(np.int64) * [30_001, 5_000_003]
    digital += np.random.default_rng(0).integers(-900, 900, digital.shape)
    digital[200, 0] += 3_000_000
    return Record(digital, 100)


def _lanes():
    """Quiet enough to be small, with spikes that escape, a loud stretch for plain bits, and a gap."""
    digital = ecg(328.03, noise=0.001).digital // 16
    digital[[9, 5000, 20_000], 0] += np.int16([300, -9000, 20])
    digital[7000:7100, 1] = np.random.default_rng(0).integers(-30_000, 30_000, 100)
    digital[100:130, 1] = -32768
    return Record(digital, 100)


def _smoothed():
    record, bound = ecg(15, leads=1), Bound(prdn=6)
    writer = BlockWriter(record, len(record), bound, "auto", 2)
    writer.encode_payload = lambda samples, _: encode_with_templates(
        samples, Settings(100, (200,), bound, 2), Stages(strengths=(4,))
    )
    return writer.opening + writer.add(writer.encode(0, record.digital)) + writer.index.finished()


def _streamed():
    record = ecg(3)
    stream = StreamEncoder(record, delay=1.3, max_error=0.008)
    return stream.push(record) + stream.close()


class _Exacting:
    """Asks for patches at set places, so that the example does not hang on a trained model."""

    def _comparer(self, header, samples, n_jobs):
        wanted = iter([[[30, 90], [400, 700]], *[[[30, 90]]] * 7])
        return lambda _: [Differences(np.array(next(wanted, np.empty((0, 2), int))), 0)]


def _patched(record):
    return compress(record, keep=_Exacting(), block_seconds=6)


EXAMPLES = {
    "described": lambda: compress(_described(), block_seconds=6),
    "strands": lambda: compress(ecg(123.02, leads=1, noise=0.001)),
    "lanes": lambda: compress(_lanes(), effort=1),
    "guided": lambda: compress(ecg(82.01, noise=0.002), effort=3),
    "float32": lambda: compress(_floats(np.float32)),
    "float64": lambda: compress(_floats(np.float64)),
    "wide": lambda: compress(_wide()),
    "prdn": lambda: compress(ecg(42, leads=3), prdn=6),
    "twelve-leads": lambda: compress(Record(np.tile(_described().signal[:300], 2)[:, :14], 100), prd=3),
    "max-error": lambda: compress(ecg(20), max_error=0.05),
    "patched": lambda: _patched(Record(_described().digital[:, :3], 100, gain=200)),
    "patched-floats": lambda: _patched(Record(_floats(np.float32).signal[:, :2].astype(np.float32), 100)),
    "smoothed": _smoothed,
    "streamed": _streamed,
    "flat": lambda: compress(Record(np.zeros(200_000, np.int16), 1000)),
    "empty": lambda: compress(Record(np.empty((0, 2)), 360)),
}
