"""One progress bar for the stages of a fit, in a terminal, a notebook or a log."""

import html
import threading
import time
from typing import Any, Self

from rich import progress
from rich.console import Console

SECONDS_BETWEEN_UPDATES = 0.25


class Progress:
    def __init__(self, show: bool) -> None:
        self._console = Console(stderr=True)
        self._notebook = show and self._console.is_jupyter
        terminal = show and self._console.is_terminal and not self._notebook
        # A log file gets a line for each stage in place of a moving bar.
        self._log = show and not terminal and not self._notebook
        self._bar = progress.Progress(
            progress.TextColumn("{task.description:<22}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            console=self._console,
            disable=not terminal,
            refresh_per_second=1 / SECONDS_BETWEEN_UPDATES,
            transient=True,
        )
        self._task = self._bar.add_task("", total=None)
        self._output: Any = None
        self._drawn, self._drawing = 0.0, threading.Lock()

    def __enter__(self) -> Self:
        if self._notebook:
            # Plain HTML, since Rich's own bar needs ipywidgets there.
            from IPython.display import display

            self._output = display({"text/html": ""}, raw=True, display_id=True)
        elif not self._bar.disable:
            self._bar.start()
        return self

    def __exit__(self, *error: Any) -> None:
        if self._output:
            self._output.update({"text/html": ""}, raw=True)
        elif not self._bar.disable:
            self._bar.stop()

    def stage(self, name: str, total: int | None = None) -> None:
        self._bar.remove_task(self._task)
        self._task = self._bar.add_task(name, total=total)
        if self._log:
            self._console.print(f"{name} ...", markup=False, highlight=False)
        self._draw()

    def advance(self, count: int) -> None:
        self._bar.advance(self._task, count)
        if time.monotonic() - self._drawn > SECONDS_BETWEEN_UPDATES:
            self._draw()

    def _draw(self) -> None:
        if not self._output:
            return
        with self._drawing:
            self._drawn, task = time.monotonic(), self._bar.tasks[0]
            share = f' value="{task.completed}" max="{task.total}"' if task.total else ""
            bar = f"<progress{share}></progress> {html.escape(task.description)}"
            self._output.update({"text/html": bar}, raw=True)
