"""Progress on standard error: bars at a terminal, and plain lines in a log or a notebook."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TimeRemainingColumn
from rich.progress import Progress as Bars


def _console(quiet: bool) -> Console:
    return Console(stderr=True, quiet=quiet, markup=False, highlight=False, emoji=False, soft_wrap=True)


class Progress:
    def __init__(self, quiet: bool) -> None:
        self._console = _console(quiet)

    def say(self, text: str) -> None:
        self._console.print(text)

    def warn(self, text: str) -> None:
        """Show a warning that no result file carries. It is not progress, so it is shown even when quiet."""
        _console(quiet=False).print(f"Warning: {text}")

    def already_done(self, folder: Path) -> None:
        self.say(f"The work in {folder} is already done.")

    def bars_only(self) -> "Progress":
        """For work too brief to be worth lines in a log."""
        return self if self._console.is_terminal else Progress(quiet=True)

    def _bars(self) -> Bars:
        columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
        return Bars(*columns, console=self._console, transient=True, disable=not self._console.is_terminal)

    @contextmanager
    def batches(self, done: int, total: int) -> Iterator[Callable[[int], None]]:
        """One bar, or a line for each tenth. Yields the function to call with the number of batches done."""
        if done:
            self.say(f"Carrying on from {done} of {total} batches saved.")
        with self._bars() as bars:
            task = bars.add_task("Batches of futures", total=total, completed=done)

            def reach(count: int) -> None:
                bars.update(task, completed=count)
                if not self._console.is_terminal and 10 * count // total > 10 * (count - 1) // total:
                    self.say(f"{count} of {total} batches done.")

            yield reach

    @contextmanager
    def chains(self, phase: str, chains: int, done: int, total: int) -> Iterator[Callable[[int], None]]:
        """A bar for each chain. Yields the function to call when a chain has made a draw."""
        with self._bars() as bars:
            tasks = [bars.add_task(f"{phase}, chain {n + 1}", total=total, completed=done) for n in range(chains)]
            yield lambda chain: bars.advance(tasks[chain])
