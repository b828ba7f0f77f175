"""One record from its file to its outputs; small enough to send to another process."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ecgfast._base.errors import EcgfastError, InputError
from ecgfast.cli._files import check_targets, open_with_lead

if TYPE_CHECKING:
    from ecgfast.analysis import Analysis
    from ecgfast.io import RecordFile
    from ecgfast.record import Record
    from ecgfast.rhythm import EventRules

SUFFIXES = {"csv": ".beats.csv", "events": ".events.csv", "annotations": ".qrs", "report": ".html"}


@dataclass(frozen=True)
class Job:
    path: Path
    fs: float | None
    unit: str | None
    lead: str | None
    force: bool
    outputs: dict[str, Path] = field(default_factory=dict)  # by the keys of SUFFIXES
    models: dict[str, Path | None] = field(default_factory=dict)  # by the arguments of `analyze`
    times: dict[str, bool] = field(default_factory=dict)  # by the arguments of `write_report`
    rules: "EventRules | None" = None
    species: str = "human"

    def run(self, n_jobs: int = 1) -> dict[str, Any]:
        """Analyse the record, write the outputs, and return the summary."""
        from ecgfast.analysis import analyze
        from ecgfast.io._shared import NoEcgError

        try:
            source = open_with_lead(self.path, self.fs, self.unit, self.lead)
        except EcgfastError as error:
            if _lists_beats(self.path):
                refusal = NoEcgError if isinstance(error, NoEcgError) else InputError
                raise refusal(
                    f"{self.path}: it lists beats, not an ECG's samples; run: ecgfast hrv {self.path}"
                ) from error
            raise
        check_targets(self.outputs.values(), self.path, self.force)
        analysis = analyze(
            source, lead=self.lead, event_rules=self.rules, species=self.species, n_jobs=n_jobs, **self.models
        )
        write_outputs(analysis, source, self.outputs, **self.times)
        return {"path": str(self.path), **analysis.summary(**self.times)}


def _lists_beats(path: Path) -> bool:
    from ecgfast.io._shared import read_beat_list

    try:
        return read_beat_list(path) is not None
    except (EcgfastError, OSError):
        return False


def write_outputs(
    analysis: "Analysis", source: "Record | RecordFile", outputs: dict[str, Path], **times: bool
) -> None:
    from ecgfast import io, report
    from ecgfast.report._shared import rhythm_notes

    if "annotations" in outputs:
        io.write_annotations(
            outputs["annotations"],
            analysis.peaks,
            analysis.labels if analysis.species == "human" else None,
            fs=analysis.fs,
            rhythms=rhythm_notes(analysis),
        )
    if "csv" in outputs:
        report.write_beats(analysis, outputs["csv"])
    if "events" in outputs:
        report.write_events(analysis, outputs["events"])
    if "report" in outputs:
        report.write_report(analysis, source, outputs["report"], **times)
