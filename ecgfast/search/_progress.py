"""The progress bar."""

from typing import Any


class Progress:
    """Shows nothing."""

    def show(self, generations_done: float, best_score: float) -> None:
        pass

    def close(self) -> None:
        pass


class ProgressBar(Progress):
    """A bar on standard error, with the best score and the time left."""

    def __init__(self, generations: int | None) -> None:
        from rich import console, progress

        self._generations = generations
        self._bar: Any = progress.Progress(
            progress.TextColumn("{task.description}"),
            progress.BarColumn(),
            progress.TextColumn("best {task.fields[best]}"),
            progress.TimeElapsedColumn(),
            progress.TimeRemainingColumn(),
            progress.TextColumn("left"),
            console=console.Console(stderr=True),
            refresh_per_second=4,
            speed_estimate_period=600,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._task = self._bar.add_task("starting", total=generations or 1, best="-")
        self._bar.start()

    def show(self, generations_done: float, best_score: float) -> None:
        """Without a known number of generations, the bar covers those begun so far."""
        current = max(1, -int(-generations_done // 1))
        total = self._generations or current
        self._bar.update(
            self._task,
            description=f"generation {current}/{total}",
            completed=generations_done,
            total=total,
            best=f"{best_score:.4f}" if best_score > -float("inf") else "-",
        )

    def close(self) -> None:
        self._bar.stop()
