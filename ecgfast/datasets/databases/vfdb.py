"""The MIT-BIH Malignant Ventricular Ectopy Database (Greenwald 1986, PhysioNet), and rhythm marks."""

from pathlib import Path

import numpy as np

from ecgfast._base.errors import MissingDataError
from ecgfast._base.spans import NO_SPANS, Spans, merged
from ecgfast._base.storage import PathLike
from ecgfast.datasets._database import Database

DATABASE = Database(
    title="MIT-BIH Malignant Ventricular Ectopy Database",
    project="vfdb/1.0.0",
    wanted=r"\d+\.(hea|dat|atr)",
    unzipped="mit-bih-malignant-ventricular-ectopy-database-*",
    marker="[46][0-3][0-9].atr",
)

# The shipped event model trains on these. The other 7 are a test set for anyone.
TRAINING_RECORDS = (
    "418", "420", "421", "423", "425", "426", "428", "429", "430", "602", "607", "610", "611", "614", "615",
)  # fmt: skip

_NOTES = {
    "vf": ("(VF", "(VFIB", "(VFL"),
    "vt": ("(VT",),
    "pause": ("(ASYS",),
    "svt": ("(SVTA",),
    "af": ("(AFIB",),
    "bradycardia": ("(SBR",),
    "bigeminy": ("(B",),
    "trigeminy": ("(T",),
    "noise": ("(NOISE",),
}
_ALL_LEADS = -1  # the subtype of a "~" from which no lead can be read


def marked_rhythms(record_path: PathLike, length: int) -> dict[str, Spans]:
    """The spans of each kind of event in any WFDB record, and those of "noise" and of "unreadable" signal.

    Fibrillation is also whatever lies between "[" and "]", and there those marks overrule the notes.
    """
    import wfdb

    if not Path(f"{record_path}.atr").is_file():
        raise MissingDataError(f"there is no annotation file {record_path}.atr; fetch its database again")
    marks = wfdb.rdann(str(Path(record_path).absolute()), "atr")
    samples, symbols = np.minimum(marks.sample, length), np.array(marks.symbol, np.str_)
    notes = np.array([note.rstrip("\0") for note in marks.aux_note], np.str_)

    def spans(switches: tuple[str, ...], is_on: np.ndarray) -> Spans:
        is_switch = np.isin(symbols, switches)
        edges = np.append(samples[is_switch], length)
        found = np.column_stack((edges[:-1], edges[1:]))[is_on[is_switch]]
        return merged(found[found[:, 1] > found[:, 0]]) if len(found) else NO_SPANS

    rhythms = {kind: spans(("+",), np.isin(notes, names)) for kind, names in _NOTES.items()}
    if "[" in symbols:
        rhythms["vf"] = spans(("[", "]"), symbols == "[")
    return rhythms | {"unreadable": spans(("~",), np.asarray(marks.subtype) == _ALL_LEADS)}
