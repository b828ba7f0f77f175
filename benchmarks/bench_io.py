"""Reading WFDB records to millivolts."""

import atexit
import shutil
import tempfile
from pathlib import Path

import numpy as np
from workload import Workload, case

import ecgfast
from ecgfast.datasets._folders import database_folder
from ecgfast.io import open_record, write


def _reading(path):
    import wfdb

    def check(ours, theirs, _):
        np.testing.assert_array_equal(ours, theirs)

    return Workload(
        ours=lambda: open_record(path).signal[:],
        peers={"wfdb": lambda: wfdb.rdrecord(str(path)).p_signal},
        check=check,
        units=(ecgfast.read(path).digital.size, "sample"),
        given=[Path(path).with_suffix(".dat")],
    )


@case("read WFDB format 212, 30 min of two leads")
def format_212():
    return _reading(database_folder("mitdb") / "100")


@case("read WFDB format 16, 30 min of two leads")
def format_16():
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    write(open_record(database_folder("mitdb") / "100"), folder / "100")
    return _reading(folder / "100")
