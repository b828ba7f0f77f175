"""The twelve standard leads: their names, and the four that follow from I and II."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.extras import Moment, Trace
from ecgfast._base.spans import LazySamples
from ecgfast.io._channels import Kind
from ecgfast.io._options import Options
from ecgfast.io._record_file import RecordFile, as_source, in_its_unit
from ecgfast.io._traces import from_traces
from ecgfast.quality._shared import STANDARD_LEADS

LEFT_BEHIND = ("the patient's details", "the cart's measurements and findings")
# Einthoven's law and Goldberger's leads: (a * I + b * II) / divisor.
_DERIVED = {"III": (-1, 1, 1), "aVR": (-1, -1, 2), "aVL": (2, -1, 2), "aVF": (-1, 2, 2)}
_NAMES = {name.casefold(): name for name in STANDARD_LEADS}


def lead_name(text: str) -> str:
    """The usual spelling of "Lead II" or "MDC_ECG_LEAD_II"."""
    bare = re.sub(r"(?i)^(mdc_ecg_lead_|lead[ _]*)|\s*\((einthoven|goldberger|wilson)\)$", "", text.strip())
    return _NAMES.get(bare.casefold(), bare)


def from_leads(
    traces: Sequence[Trace],
    options: Options,
    start_time: Moment | None,
    notes: Sequence[str] = (),
    left_behind: Sequence[str] = LEFT_BEHIND,
    kinds: Sequence[Kind | None] = (),
) -> RecordFile:
    """Every trace is a lead, unless `kinds` says otherwise."""
    found = dict(zip(traces, kinds or [Kind.ECG] * len(traces), strict=True))
    by_name = {trace.name: trace for trace in traces}
    lacking = [name for name in _DERIVED if name not in by_name]
    if lacking and by_name.keys() | lacking >= set(STANDARD_LEADS):
        first, second = by_name["I"], by_name["II"]
        if (first.fs, first.unit) == (second.fs, second.unit):
            found |= {_derived(name, first, second): Kind.ECG for name in lacking}
            order = {name: place for place, name in enumerate(STANDARD_LEADS)}
            traces = sorted(found, key=lambda trace: order.get(trace.name, len(order)))
            notes = [*notes, f"derived from I and II: {', '.join(lacking)}"]
    kinds = [found[trace] for trace in traces]
    return from_traces(
        traces, options, kinds=kinds, start_time=start_time, notes=notes, left_behind=left_behind
    )


def _derived(name: str, first: Trace, second: Trace) -> Trace:
    """In integers, with a finer gain in place of the division, where I and II share one gain."""
    a, b, divisor = _DERIVED[name]
    pair = as_source([first, second])
    is_exact = pair.gain is not None and first.gain == second.gain and pair._load(0, 0, [0, 1]).itemsize == 2

    def load(start: int, stop: int) -> NDArray[Any]:
        stored = pair._load(start, stop, [0, 1])
        if not is_exact:
            return (a * in_its_unit(first, stored[:, 0]) + b * in_its_unit(second, stored[:, 1])) / divisor
        lead = a * stored[:, 0].astype(np.int32) + b * stored[:, 1].astype(np.int32)
        lead[(stored == np.iinfo(stored.dtype).min).any(axis=1)] = np.iinfo(np.int32).min
        return lead

    trace = Trace(name, first.unit, first.fs, LazySamples((len(pair),), load))
    return (
        replace(trace, gain=divisor * first.gain, baseline=a * first.baseline + b * second.baseline)
        if is_exact
        else trace
    )
