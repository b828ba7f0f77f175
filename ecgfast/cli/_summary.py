"""An analysis on the terminal."""

from typing import Any

import rich.table

from ecgfast.cli._app import out
from ecgfast.report._shared import BEAT_NAMES, RHYTHM_NAMES

_MOST_LISTED = 4


def clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def show_summary(summary: dict[str, Any]) -> None:
    """Print `Analysis.summary()`."""
    rate, leads = summary["heart_rate"], summary["leads"]
    rows = [
        ("Lead", summary["lead"] + (f" (of {len(leads)})" if len(leads) > 1 else "")),
        ("Quality", _quality(summary["quality"])),
        ("Rhythm", _rhythm(summary["rhythm"])),
        ("Beats", _beats(summary["beats"])),
        (
            "Heart rate",
            _figures(rate, mean_bpm="{:.0f} a minute", min_bpm="least {:.0f}", max_bpm="greatest {:.0f}"),
        ),
        (
            "Variability",
            _figures(rate, sdnn_ms="SDNN {:.0f} ms", rmssd_ms="RMSSD {:.0f} ms", pnn50="pNN50 {:.1f}%"),
        ),
        (
            "Intervals",
            _figures(
                summary["intervals_ms"],
                pr="PR {:.0f} ms",
                qrs="QRS {:.0f} ms",
                qt="QT {:.0f} ms",
                qtc="QTc {:.0f} ms",
            ),
        ),
        *(("Note", note) for note in summary["notes"]),
    ]
    grid = rich.table.Table.grid(padding=(0, 2))
    grid.add_column(style="bold", no_wrap=True)
    for row in rows:
        grid.add_row(*row)
    out.print(f"{summary['name']}: {clock(summary['duration_s'])} at {summary['fs']:g} Hz", style="bold")
    out.print(grid)
    out.print("Research software, not a medical device.", style="dim")


def _figures(values: dict[str, float | None], **formats: str) -> str:
    known = [form.format(values[name]) for name, form in formats.items() if values[name] is not None]
    return ", ".join(known) or "not measured"


def _listed(items: list[str]) -> list[str]:
    more = len(items) - _MOST_LISTED
    return items if more <= 1 else [*items[:_MOST_LISTED], f"and {more} more"]


def _quality(quality: dict[str, Any]) -> str:
    verdict = "acceptable" if quality["acceptable"] else "unacceptable"
    usable = f"the lead is usable {quality['usable_share']:.0%} of the time"
    return "\n".join([f"{verdict} (score {quality['score']:.2f}); {usable}", *_listed(quality["reasons"])])


def _rhythm(rhythm: dict[str, Any]) -> str:
    lines = [f"{RHYTHM_NAMES[rhythm['label']].lower()} (score {rhythm['scores'][rhythm['label']]:.2f})"]
    if not rhythm["reliable"]:
        lines[0] += "; unreliable, as the signal is poor"
    if episodes := rhythm["af_episodes_s"]:
        spans = ", ".join(_listed([f"{clock(start)} to {clock(stop)}" for start, stop in episodes]))
        lines.append(f"AF burden {rhythm['af_burden']:.0%}: {spans}")
    return "\n".join(lines)


def _beats(beats: dict[str, Any]) -> str:
    def doubt(count: int) -> str:
        return f" ({count:,} unreliable)" if count else ""

    total = f"{beats['total']:,}"
    lines = [total + doubt(beats["unreliable"])]
    for label, count in sorted(beats["counts"].items(), key=lambda item: -item[1]):
        name = f"{label}: {BEAT_NAMES[label].lower()}" if label in BEAT_NAMES else label
        lines.append(f"{count:>{len(total)},} {name}{doubt(beats['unreliable_counts'].get(label, 0))}")
    return "\n".join(lines)
