"""The progress bar."""

import time
from typing import Any

LONG_HOURS = 1.5
SECONDS_BEFORE_ADVICE = 20  # the first jobs say little about the pace


class Progress:
    """Shows nothing."""

    def show(self, generations_done: float, best_score: float, n_rows: int, *, fresh: bool) -> None:
        """`fresh` is whether work was done, rather than read from a checkpoint."""

    def show_ending(self, share_done: float, best_score: float, n_rows: int) -> None:
        """While the leaders of a subsampled search are scored on more rows."""

    def close(self) -> None:
        pass


class ProgressBar(Progress):
    """A bar on standard error, with the best score and the time left."""

    def __init__(self, generations: int | None, *, subsampled: bool, could_subsample: bool) -> None:
        from rich import console, progress

        self._generations, self._subsampled, self._could_subsample = generations, subsampled, could_subsample
        self._since = time.monotonic(), 0.0  # when work began, and the generations that were done by then
        self._working = False
        self._bar: Any = progress.Progress(
            progress.TextColumn("{task.description}"),
            progress.BarColumn(),
            progress.TextColumn("best {task.fields[best]}"),
            progress.TimeElapsedColumn(),
            progress.TimeRemainingColumn(),
            progress.TextColumn("left"),
            progress.TextColumn("{task.fields[advice]}"),
            console=console.Console(stderr=True),
            refresh_per_second=4,
            speed_estimate_period=600,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._task = self._bar.add_task("starting", total=generations or 1, best="-", advice="")
        self._bar.start()

    def show(self, generations_done: float, best_score: float, n_rows: int, *, fresh: bool) -> None:
        """Without a known number of generations, the bar covers those begun so far."""
        current = max(1, -int(-generations_done // 1))
        total = self._generations or current
        self._working |= fresh
        if not self._working:
            self._since = time.monotonic(), generations_done
        title = f"generation {current}/{total}" + (f", {n_rows:,} rows" if self._subsampled else "")
        self._update(title, generations_done, total, best_score, self._advice(generations_done, total))

    def show_ending(self, share_done: float, best_score: float, n_rows: int) -> None:
        self._update(f"the leaders, {n_rows:,} rows", share_done, 1, best_score, "")

    def _advice(self, done: float, total: int) -> str:
        seconds, done_before = time.monotonic() - self._since[0], self._since[1]
        if seconds < SECONDS_BEFORE_ADVICE or done <= done_before:
            return ""
        hours = seconds / (done - done_before) * (total - done) / 3600
        if hours < LONG_HOURS:
            return ""
        return "(hours; try subsample=auto)" if self._could_subsample else "(hours)"

    def _update(self, title: str, done: float, total: float, best_score: float, advice: str) -> None:
        best = f"{best_score:.4f}" if best_score > -float("inf") else "-"
        self._bar.update(self._task, description=title, completed=done, total=total, best=best, advice=advice)

    def close(self) -> None:
        self._bar.stop()
