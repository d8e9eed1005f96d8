"""Progress on standard error: bars at a terminal, and plain lines in a log or a notebook."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TimeRemainingColumn
from rich.progress import Progress as Bars


class Progress:
    def __init__(self, quiet: bool) -> None:
        self._console = Console(stderr=True, quiet=quiet, markup=False, highlight=False, emoji=False, soft_wrap=True)

    def say(self, text: str) -> None:
        self._console.print(text)

    @contextmanager
    def chains(self, phase: str, chains: int, done: int, total: int) -> Iterator[Callable[[int], None]]:
        """A bar for each chain. Yields the function to call when a chain has made a draw."""
        columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
        with Bars(*columns, console=self._console, transient=True, disable=not self._console.is_terminal) as bars:
            tasks = [bars.add_task(f"{phase}, chain {n + 1}", total=total, completed=done) for n in range(chains)]
            yield lambda chain: bars.advance(tasks[chain])
