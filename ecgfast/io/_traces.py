"""A file's channels, each with its own unit and rate, to a recording."""

from collections.abc import Sequence
from dataclasses import replace

from ecgfast._base.errors import FormatError
from ecgfast._base.extras import Annotation, Extras, Moment, Trace
from ecgfast.io._calibration import in_millivolts
from ecgfast.io._channels import Channel, Kind, choose_channels, lead_names
from ecgfast.io._limits import check_channel_count
from ecgfast.io._options import Options, settle_rate
from ecgfast.io._record_file import RecordFile, as_source

_HIGHEST_RATE = 1e9
_GAINS = (1e-30, 1e30)


def from_traces(
    traces: Sequence[Trace],
    options: Options,
    *,
    kinds: Sequence[Kind | None] = (),
    start_time: Moment | None = None,
    annotations: Sequence[Annotation] = (),
    notes: Sequence[str] = (),
    left_behind: Sequence[str] = (),
) -> RecordFile:
    """The ECG among `traces`, with the rest as its extras. `kinds` is for a file that says which is which."""
    check_channel_count(len(traces))
    if not any(len(trace.samples) for trace in traces):
        raise FormatError("it holds no samples; export it again")
    for trace in traces:
        if not (
            0 < trace.fs < _HIGHEST_RATE and _GAINS[0] < abs(trace.gain) < _GAINS[1] > abs(trace.baseline)
        ):
            raise FormatError("the rate or the calibration of a channel is impossible; export it again")
    channels = [
        Channel(t.name, t.unit, t.fs, kind)
        for t, kind in zip(traces, kinds or [None] * len(traces), strict=True)
    ]
    chosen, remarks = choose_channels(channels, options, any_voltage=False)
    others = tuple(replace(trace, position=i) for i, trace in enumerate(traces) if i not in chosen)
    source = replace(
        as_source([traces[i] for i in chosen]),
        fs=settle_rate(traces[chosen[0]].fs, options),
        leads=lead_names(channels, chosen),
        notes=(*remarks, *notes),
        start_time=start_time,
        _extras=lambda: Extras(others, tuple(annotations), tuple(left_behind)),
    )
    return in_millivolts(source, [traces[i].unit for i in chosen], options)
