"""Plots and the HTML report."""

from typing import TYPE_CHECKING

from ecgfast._exports import lazy_exports

if TYPE_CHECKING:
    from ecgfast.report._page import write_report

__all__ = ["write_report"]
__getattr__, __dir__ = lazy_exports(__name__, {"write_report": "._page"})
