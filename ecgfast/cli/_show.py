"""Findings on the terminal."""

from typing import TYPE_CHECKING

import rich.box
import rich.table

from ecgfast.cli._app import out

if TYPE_CHECKING:
    from ecgfast.studies.findings import Findings, Table


def show_table(table: "Table") -> None:
    grid = rich.table.Table(box=rich.box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for index, column in enumerate(table.columns):
        grid.add_column(column, justify="right" if index else "left", overflow="fold")
    for row in table.cells():
        grid.add_row(*row)
    out.print(table.title, style="bold")
    out.print(grid)
    if table.note:
        out.print(table.note + "\n")


def show(findings: "Findings", as_json: bool = False) -> None:
    if as_json:
        print(findings.to_json())
        return
    for table in findings.tables:
        show_table(table)
