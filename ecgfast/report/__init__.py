"""Plots, the table of beats and the HTML report."""

from typing import TYPE_CHECKING

from ecgfast._exports import lazy_exports

if TYPE_CHECKING:
    from ecgfast.report._beat_table import write_beats
    from ecgfast.report._page import write_report

__all__ = ["write_beats", "write_report"]
__getattr__, __dir__ = lazy_exports(__name__, {"write_beats": "._beat_table", "write_report": "._page"})
