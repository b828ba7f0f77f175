"""Plots, the tables of beats and events, and the HTML report."""

from typing import TYPE_CHECKING

from ecgfast._base.exports import lazy_exports as _lazy_exports

if TYPE_CHECKING:
    from ecgfast.report._beat_table import write_beats
    from ecgfast.report._event_table import write_events
    from ecgfast.report._page import write_report
    from ecgfast.report._search_plots import convergence_figure, surface_figure

__all__ = ["convergence_figure", "surface_figure", "write_beats", "write_events", "write_report"]
__getattr__, __dir__ = _lazy_exports(
    __name__,
    {
        "convergence_figure": "._search_plots",
        "surface_figure": "._search_plots",
        "write_beats": "._beat_table",
        "write_events": "._event_table",
        "write_report": "._page",
    },
)
