"""The codec against FLAC, and its entropy coder against constriction."""

import os
import shutil
import subprocess
import sys
import tempfile
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest
from bench_analysis import holter
from workload import Workload, case

import ecgfast
from ecgfast.codec import decode_residuals, encode_residuals, write_archive
from ecgfast.datasets._folders import database_folder

RAW = ["--silent", "--stdout", "--force-raw-format", "--endian=little", "--sign=signed"]


@cache
def record():
    return ecgfast.read(database_folder("mitdb") / "100")


def tenfold_record():
    return ecgfast.Record(np.tile(record().digital, (10, 1)), 360, gain=200, baseline=1024)


def flac(*options, data):
    if not shutil.which("flac"):
        pytest.skip("needs the flac program")
    return subprocess.run(["flac", *RAW, *options, "-"], input=data, capture_output=True, check=True).stdout


def flac_encode():
    options = ["-8", "--channels=2", "--bps=16", "--sample-rate=360", "--no-padding", "--no-seektable"]
    return flac(*options, data=record().digital.tobytes())


def flac_decode(data):
    return np.frombuffer(flac("--decode", data=data), "<i2").reshape(-1, 2)


def lossless_encode(effort):
    compress = partial(ecgfast.compress, effort=effort)
    ours, long = record(), tenfold_record()

    def check(data, peer, name):
        assert np.array_equal(ecgfast.decompress(data).digital, flac_decode(peer))
        assert len(data) < 0.9 * len(peer)

    return Workload(
        lambda: compress(ours),
        {"flac -8": flac_encode},
        check,
        tenfold=lambda: compress(long),
        threads=(lambda: compress(ours), lambda: compress(ours, n_jobs=2)),
        units=(ours.digital.size, "sample"),
        given=[ours.digital],
    )


def lossless_decode(effort):
    compress = partial(ecgfast.compress, effort=effort)
    data, peer, long = compress(record()), flac_encode(), compress(tenfold_record())
    return Workload(
        lambda: ecgfast.decompress(data).digital,
        {"flac": lambda: flac_decode(peer)},
        lambda ours, theirs, name: np.testing.assert_array_equal(ours, theirs),
        tenfold=lambda: ecgfast.decompress(long),
        threads=(lambda: ecgfast.decompress(data), lambda: ecgfast.decompress(data, n_jobs=2)),
        units=(record().digital.size, "sample"),
        given=[data],
    )


case("lossless encode, record 100", target=1)(partial(lossless_encode, 2))
case("lossless decode, record 100", target=0.6)(partial(lossless_decode, 2))
case("lossless encode at effort 1, record 100", target=1)(partial(lossless_encode, 1))
case("lossless decode at effort 1, record 100", target=1)(partial(lossless_decode, 1))


@case("ecgfast decompress, a day of two leads", target=1 / 1.3)
def decompress_command():
    folder = tempfile.TemporaryDirectory()
    archive, copy = Path(folder.name, "day.ecgz"), Path(folder.name, "copy.hea")
    write_archive(ecgfast.io.open_record(holter(folder.name, 24)), archive)
    data, words = archive.read_bytes(), ["decompress", archive, "-o", copy, "--jobs", "1", "--force"]
    # An installed package has its bytecode, which a clone may lack.
    environment = os.environ | {"PYTHONPYCACHEPREFIX": folder.name, "PYTHONDONTWRITEBYTECODE": ""}

    def run(keep=folder):
        subprocess.run(
            [sys.executable, "-m", "ecgfast", *words], env=environment, check=True, capture_output=True
        )

    run()
    return Workload(
        run,
        {"the library's call": lambda: ecgfast.decompress(data).digital},
        lambda ours, theirs, name: np.testing.assert_array_equal(ecgfast.read(copy).digital, theirs),
    )


@case("lossy encode at PRDN 5, record 100")
def lossy_encode():
    ours = record()
    return Workload(lambda: ecgfast.compress(ours, prdn=5), units=(ours.digital.size, "sample"))


@case("lossy decode at PRDN 5, record 100")
def lossy_decode():
    data = ecgfast.compress(record(), prdn=5)
    return Workload(lambda: ecgfast.decompress(data), units=(record().digital.size, "sample"))


@cache
def laplace_job():
    """Residuals, and constriction's coder for them. Its scales are worked out beforehand, ours are not."""
    import constriction
    from scipy.signal import lfilter

    values = np.diff(record().digital[:, 0].astype(np.int32), 2)
    scales = lfilter([0, 1 / 8], [1, -7 / 8], np.abs(values)) + 0.5
    model, means = constriction.stream.model.QuantizedLaplace(-512, 511), np.zeros(len(values))

    def encode():
        encoder = constriction.stream.queue.RangeEncoder()
        encoder.encode(values, model, means, scales)
        return encoder.get_compressed()

    return (
        values,
        encode,
        lambda code: constriction.stream.queue.RangeDecoder(code).decode(model, means, scales),
    )


@case("entropy encode, 650,000 residuals", target=5)
def entropy_encode():
    values, encode, _ = laplace_job()
    long = np.tile(values, 10)

    def check(ours, theirs, name):
        assert np.array_equal(decode_residuals(ours, len(values)), values)
        assert len(ours) < 1.01 * theirs.nbytes

    return Workload(
        lambda: encode_residuals(values),
        {"constriction": encode},
        check,
        tenfold=lambda: encode_residuals(long),
        units=(len(values), "value"),
    )


@case("entropy decode, 650,000 residuals", target=5)
def entropy_decode():
    values, encode, decode = laplace_job()
    ours, theirs = encode_residuals(values), encode()
    return Workload(
        lambda: decode_residuals(ours, len(values)),
        {"constriction": lambda: decode(theirs)},
        lambda ours, theirs, name: np.testing.assert_array_equal(ours, theirs),
        units=(len(values), "value"),
    )
