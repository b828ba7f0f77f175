"""The figures at the head of the report."""

from collections.abc import Mapping, Sequence
from math import isfinite

import numpy as np

from ecgfast._base.spans import overlap
from ecgfast.analysis import Analysis
from ecgfast.report._svg import escape, lasting, tag
from ecgfast.report._terms import BEAT_NAMES, RHYTHM_NAMES, beat_style, in_order
from ecgfast.rhythm import Rhythm


def cards(analysis: Analysis) -> str:
    makers = _rhythm, _rate, _beats, _intervals, _quality
    return tag("section", "cards", "".join(make(analysis) for make in makers[analysis.species != "human" :]))


def _card(title: str, headline: str, unit: str, rows: Sequence[str], style: str = "") -> str:
    figure = tag("p", f"figure {style}".strip(), escape(headline) + " " + tag("small", "", escape(unit)))
    return tag("div", "card", tag("h2", "", title) + figure + "".join(rows))


def _row(name: str, value: str = "", key: str = "") -> str:
    mark = tag("i", f"key {key}") if key else ""
    return tag("p", "row", tag("span", "", mark + escape(name)) + tag("b", "", escape(value)))


def _rounded(value: float | None, unit: str = "") -> str:
    return f"{value:,.0f} {unit}".strip() if value is not None and isfinite(value) else "–"


def _percent(share: float) -> str:
    return "<1%" if 0 < share < 0.005 else ">99%" if 0.995 <= share < 1 else f"{share:.0%}"


def _shares_of_time(rhythm: Rhythm) -> dict[str, float]:
    """Fibrillation has its episodes; what those leave of a window goes to the window's best other class."""
    starts, stops = rhythm.windows.T
    in_af, names = overlap(rhythm.af_episodes, starts, stops), list(rhythm.scores)
    others = np.where(np.array(names) == "af", -1, rhythm.window_scores).argmax(axis=1)
    lengths = np.bincount(others, stops - starts - in_af, len(names))
    lengths[names.index("af")] = in_af.sum()
    return dict(zip(names, (lengths / lengths.sum()).tolist(), strict=True))


def _rhythm(analysis: Analysis) -> str:
    rhythm = analysis.rhythm
    is_windowed = len(rhythm.windows) > 1
    shares = _shares_of_time(rhythm) if is_windowed else rhythm.scores
    rows = [_row(RHYTHM_NAMES[name], _percent(share), f"is-{name}") for name, share in shares.items()]
    if is_windowed and len(rhythm.af_episodes):
        rows.append(_row("AF episodes, burden", f"{len(rhythm.af_episodes):,}, {_percent(rhythm.af_burden)}"))
    if not analysis.quality.lead_acceptable[analysis.lead_index]:
        rows.append(tag("p", "warning", "Unreliable: poor signal"))
    title = "Rhythm, share of time" if is_windowed else "Rhythm, probability"
    return _card(title, RHYTHM_NAMES[rhythm.label], "", rows, f"verdict is-{rhythm.label}")


def _rate(analysis: Analysis) -> str:
    rate = analysis.heart_rate
    rows = [
        _row("Slowest run", _rounded(rate.min_bpm, "bpm")),
        _row("Fastest run", _rounded(rate.max_bpm, "bpm")),
        _row("SDNN", _rounded(rate.sdnn_ms, "ms")),
        _row("RMSSD", _rounded(rate.rmssd_ms, "ms")),
    ]
    if rate.n_long_intervals:
        rows.append(_row("Over 3 s, longest", f"{rate.n_long_intervals:,}, {rate.longest_rr_s:.1f} s"))
    return _card("Heart rate", _rounded(rate.mean_bpm), "bpm", rows)


def _beats(analysis: Analysis) -> str:
    counts = analysis.beats.counts
    labels = in_order({"N", "S", "V", *counts} if counts.keys() <= BEAT_NAMES.keys() else set(counts))
    labels = labels if analysis.species == "human" else []
    rows = [_row(BEAT_NAMES.get(name, name), f"{counts.get(name, 0):,}", beat_style(name)) for name in labels]
    if doubtful := int((~analysis.reliable).sum()):
        rows.append(_row("In poor signal", f"{doubtful:,}"))
    return _card("Beats", f"{len(analysis.peaks):,}", "", rows)


def _intervals(analysis: Analysis) -> str:
    medians: Mapping[str, float | None] = analysis.summary()["intervals_ms"]
    rows = [_row(name, _rounded(medians[name.lower()], "ms")) for name in ("PR", "QRS", "QT")]
    return _card("Median intervals", _rounded(medians["qtc"]), "ms QTc", rows)


def _quality(analysis: Analysis) -> str:
    quality = analysis.quality
    seconds = (quality.windows[:, 1] - quality.windows[:, 0]) / analysis.fs
    poor = float(seconds[~quality.usable[:, analysis.lead_index]].sum())
    rows = [
        _row("Score", f"{quality.score:.2f}"),
        _row("Poor in lead", lasting(poor)),
    ]
    if len(analysis.leads) > 1:
        rows.append(_row("Good leads", f"{quality.lead_acceptable.sum()} of {len(analysis.leads)}"))
    verdict, style = ("Acceptable", "is-good") if quality.acceptable else ("Poor", "is-poor")
    return _card("Signal quality", verdict, "", rows, f"verdict {style}")
