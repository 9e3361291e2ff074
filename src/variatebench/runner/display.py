"""Progress on standard error: a bar in a terminal, and an occasional line in a log."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    SpinnerColumn,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
)

LOG_INTERVAL = 15.0


class Display:
    def __init__(self, visible: bool) -> None:
        self.console = Console(stderr=True, quiet=not visible, markup=False, highlight=False, soft_wrap=True)
        self.bar = Progress(
            SpinnerColumn(),
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeElapsedColumn(),
            console=self.console,
            transient=True,
            refresh_per_second=4,
            redirect_stdout=False,
            disable=not (visible and self.console.is_interactive),
        )
        self.task = self.bar.add_task("")
        self.logged = 0.0

    @contextmanager
    def phase(self, words: str, total: float) -> Iterator[None]:
        self.bar.reset(self.task, total=total, description=words)
        self.logged = time.monotonic()
        if self.bar.disable:
            self.say(words)
            yield
        else:
            with self.bar:
                yield

    def advance(self, amount: float = 1) -> None:
        self.bar.advance(self.task, amount)
        if self.bar.disable and time.monotonic() > self.logged + LOG_INTERVAL:
            self.logged = time.monotonic()
            self.say(f"  {self.bar.tasks[0].percentage:.0f}%")

    def say(self, words: str) -> None:
        self.console.print(words)
