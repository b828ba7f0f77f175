"""The format is a promise: never rewrite a golden file."""

import hashlib
import json

import numpy as np
import pytest
from codec import reference_decoder
from codec.examples import EXAMPLES, GOLDEN

from ecgfast import decompress
from ecgfast.codec._bounds import stored_samples

DIGESTS = json.loads((GOLDEN / "ecgz-samples.json").read_text())


@pytest.mark.parametrize("name", DIGESTS)
def test_golden_files_decode_to_the_same_samples(name):
    assert hashlib.sha256(stored_samples(decompress(GOLDEN / name)).tobytes()).hexdigest() == DIGESTS[name]


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_specification_describes_what_is_written(name):
    data = EXAMPLES[name]()
    samples, description = reference_decoder.decode(data)
    record = decompress(data)
    assert samples.tobytes() == stored_samples(record).tobytes()
    assert description.pop("length") in (-1, len(record))
    del description["bound"]
    assert description == {field: getattr(record, field) for field in description}


def test_a_golden_header_keeps_its_meaning():
    record = decompress(GOLDEN / "v1-described.ecgz")
    assert (record.fs, record.name, record.comments, record.notes) == (99.5, "é", ("µV", ""), ("n",))
    assert (record.gain[0], record.baseline[11], record.resolution[3]) == (-200.5, 1024, 11)
    assert np.isnan(record.signal[100:130, 1]).all()
