"""One progress bar for the stages of a fit, in a terminal or a notebook."""

from typing import Any, Self

from rich import progress
from rich.console import Console


class Progress:
    def __init__(self, show: bool) -> None:
        self._console = Console(stderr=True)
        live = self._console.is_terminal or self._console.is_jupyter
        # A log file gets a line for each stage in place of a moving bar.
        self._log = show and not live
        self._bar = progress.Progress(
            progress.TextColumn("{task.description:<20}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            console=self._console,
            disable=not (show and live),
            refresh_per_second=4,
            transient=True,
        )
        self._task = self._bar.add_task("", total=None)

    def __enter__(self) -> Self:
        if not self._bar.disable:
            self._bar.start()
        return self

    def __exit__(self, *error: Any) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def stage(self, name: str, total: int | None = None) -> None:
        self._bar.remove_task(self._task)
        self._task = self._bar.add_task(name, total=total)
        if self._log:
            self._console.print(f"{name} ...", markup=False, highlight=False)

    def advance(self, count: int) -> None:
        self._bar.advance(self._task, count)
