"""The events at the head of the report: gravest first, with strips."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ecgfast.analysis import Analysis
from ecgfast.report._svg import clock, escape, lasting, tag
from ecgfast.report._terms import EVENT_NAMES
from ecgfast.report._traces import SECONDS
from ecgfast.rhythm import EVENT_KINDS, Event

_FEW = 12  # events, which all get a strip
_MOST_STRIPS = {"vf": 12, "vt": 6, "pause": 4}  # else the longest of a kind; other kinds get one
_LEAD_IN = 3  # seconds before an event that is too long for its strip


@dataclass(frozen=True)
class ShownEvent:
    event: Event
    title: str
    start: int  # of its strip


def _by_kind(analysis: Analysis) -> Iterator[tuple[str, list[Event]]]:
    """The longest first."""
    for kind in EVENT_KINDS:
        if own := [event for event in analysis.events if event.kind == kind]:
            yield kind, sorted(own, key=lambda event: event.start - event.stop)


def shown_events(analysis: Analysis) -> list[ShownEvent]:
    size, shown = round(SECONDS * analysis.fs), []
    for kind, own in _by_kind(analysis):
        most = _FEW if len(analysis.events) <= _FEW else _MOST_STRIPS.get(kind, 1)
        for event in sorted(own[:most], key=lambda event: event.start):
            length = event.stop - event.start
            start = event.start - max((size - length) // 2, round(_LEAD_IN * analysis.fs) * (length > size))
            title = f"{EVENT_NAMES[kind]}, {lasting(length / analysis.fs)}"
            shown.append(ShownEvent(event, title, max(0, min(start, analysis.n_samples - size))))
    return shown


def event_table(analysis: Analysis, shown: Sequence[ShownEvent]) -> str:
    numbers = {each.event: number for number, each in enumerate(shown, 1)}
    rows = [tag("tr", "", "".join(tag("th", "", name) for name in ("", "Count", "In all", "Longest", "At")))]
    for kind, own in _by_kind(analysis):
        seconds = [(event.stop - event.start) / analysis.fs for event in own]
        moment = clock(own[0].start / analysis.fs, analysis.start_time)
        cells = (
            tag("i", "key") + tag("b", "", escape(EVENT_NAMES[kind])),
            f"{len(own):,}",
            lasting(sum(seconds)),
            lasting(seconds[0]),
            tag("a", "", moment, href=f"#event-{numbers[own[0]]}"),
        )
        rows.append(tag("tr", f"is-{kind}", "".join(tag("td", "", cell) for cell in cells)))
    return tag("table", "events", "".join(rows))
