"""An analysis on the terminal."""

from typing import Any

import rich.table

from ecgfast.cli._app import out
from ecgfast.report._shared import BEAT_NAMES, EVENT_NAMES, NO_START, NOT_FOR_ANIMALS, RHYTHM_NAMES, lasting
from ecgfast.rhythm import EVENT_KINDS

_MOST_LISTED = 4


def clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def show_summary(summary: dict[str, Any]) -> None:
    """Print `Analysis.summary()`."""
    leads, is_human = summary["leads"], summary["species"] == "human"
    rows = [
        ("Events", _events(summary["events"]) if is_human else NOT_FOR_ANIMALS),
        *([("Start", summary["start_time"] or NO_START)] if "start_time" in summary else []),
        ("Lead", summary["lead"] + (f" (of {len(leads)})" if len(leads) > 1 else "")),
        ("Quality", _quality(summary["quality"], len(leads))),
        ("Rhythm", _rhythm(summary["rhythm"]) if is_human else NOT_FOR_ANIMALS),
        ("Beats", _beats(summary["beats"])),
        ("Heart rate", rate_in_words(summary["heart_rate"])),
        ("Variability", _variability(summary["variability"])),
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


def rate_in_words(rate: dict[str, Any]) -> str:
    words = _figures(rate, mean_bpm="{:.0f} a minute", min_bpm="least {:.0f}", max_bpm="greatest {:.0f}")
    if count := rate["n_long_intervals"]:
        words += f"\n{count:,} interval{'s' * (count > 1)} over 3 s, the longest {rate['longest_rr_s']:.1f} s"
    return words


def left_out(variability: dict[str, Any]) -> str:
    causes = sorted(
        ((count, cause) for cause, count in variability["left_out"].items() if count), reverse=True
    )
    listed = ", ".join(f"{count:,} {cause}" for count, cause in causes)
    return (
        f"{variability['left_out_share']:.1%} of intervals left out ({listed})" if causes else "none left out"
    )


def _variability(variability: dict[str, Any]) -> str:
    if variability["sdnn_ms"] is None:
        return f"not measured: {variability['reasons']['sdnn_ms']}"
    words = _figures(
        variability,
        sdnn_ms="SDNN {:.0f} ms",
        rmssd_ms="RMSSD {:.0f} ms",
        pnn50="pNN50 {:.1f}%",
        lf_hf="LF/HF {:.2f}",
    )
    return f"{words}\n{left_out(variability)}" if variability["left_out_share"] else words


def _listed(items: list[str]) -> list[str]:
    more = len(items) - _MOST_LISTED
    return items if more <= 1 else [*items[:_MOST_LISTED], f"and {more} more"]


def _events(events: list[dict[str, Any]]) -> str:
    """A line for each kind, the gravest first."""
    lines = []
    for kind in EVENT_KINDS:
        if own := [event for event in events if event["kind"] == kind]:
            seconds = [event["stop_s"] - event["start_s"] for event in own]
            longest = own[seconds.index(max(seconds))]
            words = f"{lasting(max(seconds))} from {longest.get('start_time') or clock(longest['start_s'])}"
            if len(own) > 1:
                words = f"{len(own):,} times, longest {words}"
            lines.append(f"{EVENT_NAMES[kind].lower()}: {words}")
    return "\n".join(lines) or "none found"


def _quality(quality: dict[str, Any], leads: int) -> str:
    verdict = "acceptable" if quality["acceptable"] else "unacceptable"
    if leads > 1 and not quality["acceptable"] and quality["usable_share"] >= 2 / 3:
        verdict += " for its other leads"
    usable = f"the lead is usable {quality['usable_share']:.0%} of the time"
    return "\n".join([f"{verdict} (score {quality['score']:.2f}); {usable}", *_listed(quality["reasons"])])


def _rhythm(rhythm: dict[str, Any]) -> str:
    lines = [f"{RHYTHM_NAMES[rhythm['label']].lower()} (score {rhythm['scores'][rhythm['label']]:.2f})"]
    if not rhythm["reliable"]:
        lines[0] += "; unreliable, as the signal is poor"
    if episodes := rhythm["af_episodes_s"]:
        times = rhythm.get("af_episodes_time")
        times = times if times and times[0][0] else [[*map(clock, ends)] for ends in episodes]
        spans = ", ".join(_listed([" to ".join(ends) for ends in times]))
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
