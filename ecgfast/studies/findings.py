"""What a study or an evaluation reports: tables, shown on the terminal and saved as Markdown and JSON."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ecgfast._base.storage import plain_json, write_text


@dataclass(frozen=True)
class Table:
    """Floats are shown with `digits` decimals, and None as a dash."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    note: str = ""
    digits: int = 2

    def cells(self) -> list[list[str]]:
        return [[self._cell(value) for value in row] for row in self.rows]

    def _cell(self, value: Any) -> str:
        if isinstance(value, float | np.floating):
            return "-" if np.isnan(value) else f"{value:.{self.digits}f}"
        return "-" if value is None else str(value)

    def markdown(self) -> str:
        lines = [self.columns, ["---"] * len(self.columns), *self.cells()]
        grid = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        return f"## {self.title}\n\n{grid}\n\n{self.note}".rstrip() + "\n"


@dataclass(frozen=True)
class Findings:
    """Tables for people, and `figures` by name for programs."""

    tables: Sequence[Table]
    figures: Mapping[str, Any] = field(default_factory=dict)

    def to_json(self) -> str:
        return json.dumps(
            plain_json({**self.figures, "tables": [vars(table) for table in self.tables]}), indent=1
        )

    def save(self, folder: Path, name: str) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        write_text(folder / f"{name}.md", "\n".join(table.markdown() for table in self.tables))
        write_text(folder / f"{name}.json", self.to_json() + "\n")
