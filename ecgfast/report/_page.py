"""The report: one HTML page that needs no other file, no script and no network."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from importlib import resources

import ecgfast
from ecgfast._base.errors import InputError
from ecgfast._base.storage import PathLike, write_text
from ecgfast.analysis import Analysis
from ecgfast.analysis._shared import calibrated
from ecgfast.io import RecordFile
from ecgfast.record import Record
from ecgfast.report._beat_plots import poincare, templates
from ecgfast.report._cards import cards
from ecgfast.report._event_panel import event_table, shown_events
from ecgfast.report._examples import Example, examples, is_shown_whole
from ecgfast.report._svg import clock, escape, lasting, tag
from ecgfast.report._terms import NO_START, NOT_FOR_ANIMALS, RHYTHM_NAMES
from ecgfast.report._timeline import timeline
from ecgfast.report._traces import GRID, Sheet, all_leads, event_strip, strip
from ecgfast.report._variability_plots import has_trend, measure_list, spectrum, trend

_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>
{style}</style>
</head>
<body>
{body}
</body>
</html>
"""
_FOOTER = (
    "Every figure and label on this page comes from a model, and may be wrong: check it against the strips. "
    "ecgfast {version} is research software, not a medical device."
)


def write_report(
    analysis: Analysis,
    source: Record | RecordFile,
    path: PathLike,
    *,
    time_of_day: bool = False,
    dates: bool = False,
) -> None:
    """Write an analysis as one self-contained HTML page.

    Parameters
    ----------
    analysis : Analysis
        From `ecgfast.analyze`.
    source : Record or RecordFile
        The recording that was analysed. Only the stretches that are shown are read.
    path : str or path
        The file to write or replace.
    time_of_day : bool
        Give times by the clock, if the recording says when it began, and not from its start.
    dates : bool
        The same, with the date of the start.

    Examples
    --------
    >>> from pathlib import Path
    >>> import ecgfast
    >>> from ecgfast.report import write_report
    >>> record = ecgfast.datasets.synthetic_ecg(60, 250).record
    >>> write_report(ecgfast.analyze(record), record, "report.html")
    >>> "<svg" in Path("report.html").read_text()
    True
    """
    if not isinstance(analysis, Analysis):
        raise InputError(f"analysis must come from ecgfast.analyze, but it is a {type(analysis).__name__}")
    recording = calibrated(RecordFile.from_record(source))
    if (len(recording), recording.fs, recording.leads) != (analysis.n_samples, analysis.fs, analysis.leads):
        raise InputError("source is not the recording that was analysed; pass the one given to analyze")
    # The page shows as much of the start as the analysis that it is given has.
    if not (time_of_day or dates):
        analysis = analysis if analysis.start_time is None else replace(analysis, start_time=None)
    elif analysis.start_time is None:
        analysis = replace(analysis, notes=(*analysis.notes, NO_START))
    else:
        analysis = replace(analysis, start_time=analysis.time_at(0, dates=dates))
    style = resources.files(__package__).joinpath("report.css").read_text(encoding="utf-8")
    title = escape(f"{analysis.name} · ECG report".lstrip(" ·"))
    write_text(path, _PAGE.format(title=title, style=style, body="\n".join(_sections(analysis, recording))))


def _sections(analysis: Analysis, source: RecordFile) -> list[str]:
    shown = examples(analysis)
    present = set(analysis.rhythm.window_labels.tolist())
    keys = [(name, f"is-{label}") for label, name in RHYTHM_NAMES.items() if label in present]
    keys += [("Good signal", "is-good"), ("Poor signal", "is-poor")]
    over_time = _panel("Over time", _legend(keys), tag("div", "wide", timeline(analysis, shown)))
    shapes = _panel("Poincaré plot", "", poincare(analysis)) + _panel(
        "Beat templates", "medians of the beats in good signal", templates(analysis, source)
    )
    plots, traces = (
        [over_time, tag("div", "pair", shapes), _variability(analysis)],
        [_strips(analysis, source, shown)],
    )
    if len(source.leads) > 1:
        leads = _figure(
            "", clock(shown[0].start / source.fs, analysis.start_time), all_leads(source, shown[0].start)
        )
        traces.insert(0 if is_shown_whole(analysis) else 1, _panel("All leads", "", leads))
    # In a short recording the trace says more than any plot of it.
    body = traces + plots if is_shown_whole(analysis) else plots + traces
    summary, strips = _events(analysis, source)
    sections = [GRID, _header(analysis), summary, cards(analysis), _notes(analysis), strips, *body]
    return [*sections, tag("footer", "", _FOOTER.format(version=ecgfast.__version__))]


def _events(analysis: Analysis, source: RecordFile) -> tuple[str, str]:
    """Their table, and their strips."""
    if not analysis.events:
        return _panel("Events", "none found" if analysis.species == "human" else NOT_FOR_ANIMALS, ""), ""
    shown, figures = shown_events(analysis), []
    for number, each in enumerate(shown, 1):
        title = tag("span", f"is-{each.event.kind}", tag("i", "key") + tag("b", "", escape(each.title)))
        moment = clock(each.start / source.fs, analysis.start_time)
        sheet = event_strip(analysis, source, each.start, each.event)
        figures.append(_figure(title, moment, sheet, id=f"event-{number}"))
    aside = "the longest of each kind" * (len(shown) < len(analysis.events))
    return (
        _panel("Events", "gravest first", event_table(analysis, shown)),
        _panel("Strips of the events", aside, "".join(figures)),
    )


def _variability(analysis: Analysis) -> str:
    variability = analysis.variability
    if is_shown_whole(analysis) and not len(variability.spectrum.welch):
        return ""
    methods = _legend([("Welch", "first"), ("Burg", "second")])
    measures = _legend([("SDNN", "first"), ("RMSSD", "second")])
    panels = _panel("NN spectrum", methods, spectrum(variability))
    if not has_trend(variability):
        return tag("div", "pair", panels + _panel("Variability", "", measure_list(variability)))
    return tag("div", "pair", panels + _panel("Variability, every 5 minutes", measures, trend(variability)))


def _header(analysis: Analysis) -> str:
    count = len(analysis.leads)
    facts = [lasting(analysis.duration), f"{count} lead{'s' * (count > 1)}", f"{analysis.fs:g} Hz"]
    facts.append(f"lead {analysis.lead} analysed")
    if start := analysis.start_time:
        day = f"{start:%Y-%m-%d} " if isinstance(start, datetime) else ""
        facts.append(f"from {day}{clock(0, start)} {start.tzname() or ''}".strip())
    heading = tag("h1", "", escape(analysis.name or "ECG")) + tag("p", "facts", escape(" · ".join(facts)))
    return tag("header", "", heading + tag("p", "brand", "ecgfast report"))


def _notes(analysis: Analysis) -> str:
    notes = dict.fromkeys((*analysis.quality.reasons, *analysis.notes))
    return tag("ul", "notes", "".join(tag("li", "", escape(note)) for note in notes)) if notes else ""


def _panel(title: str, aside: str, content: str) -> str:
    return tag("section", "panel", tag("div", "head", tag("h2", "", title) + tag("p", "", aside)) + content)


def _legend(keys: Iterable[tuple[str, str]]) -> str:
    return "".join(tag("span", "", tag("i", f"key {style}") + name) for name, style in keys)


def _figure(title: str, start: str, sheet: Sheet, **attributes: str) -> str:
    caption = tag("span", "", f"{title} {tag('time', '', f'from {start}')}") + tag("span", "", sheet.scale)
    return tag(
        "figure", "strip", tag("figcaption", "", caption) + tag("div", "wide", sheet.markup), **attributes
    )


def _strips(analysis: Analysis, source: RecordFile, shown: Sequence[Example]) -> str:
    figures, is_whole = [], is_shown_whole(analysis)
    for number, example in enumerate(shown, 1):
        title = "" if is_whole else tag("i", "number", str(number)) + tag("b", "", escape(example.title))
        sheet = strip(analysis, source, example.start)
        figures.append(
            _figure(title, clock(example.start / source.fs, analysis.start_time), sheet, id=f"strip-{number}")
        )
    legend = _legend([("P wave", "wave-p"), ("QRS", "wave-qrs"), ("T wave", "wave-t")])
    if not analysis.reliable.all():
        legend += tag("span", "", "? in poor signal")
    heading = "The recording" if is_whole else "Example strips"
    return _panel(heading, legend, "".join(figures))
