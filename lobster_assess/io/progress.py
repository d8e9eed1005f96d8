"""Progress on standard error: bars at a terminal, and plain lines in a log or a notebook."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TimeRemainingColumn
from rich.progress import Progress as Bars


class Progress:
    """Tells the user how a long job is going. If `quiet`, it shows only warnings."""

    def __init__(self, quiet: bool) -> None:
        self._console = _make_console(quiet)

    def say(self, text: str) -> None:
        """Show one line of progress."""
        self._console.print(text)

    def warn(self, text: str) -> None:
        """Show a warning that no result file carries. It is not progress, so it is shown even when quiet."""
        _make_console(quiet=False).print(f"Warning: {text}")

    def already_done(self, folder: Path) -> None:
        """Say that a result folder already holds the finished job."""
        self.say(f"The work in {folder} is already done.")

    def bars_only(self) -> "Progress":
        """Return a reporter that is silent except at a terminal, for work too brief to be worth lines in a log."""
        return self if self._console.is_terminal else Progress(quiet=True)

    @contextmanager
    def batches(self, done: int, total: int) -> Iterator[Callable[[int], None]]:
        """Show one bar for the batches of a simulation, or in a log, a line for each tenth of them.

        Parameters
        ----------
        done
            The number of batches that an earlier command saved.
        total
            The number of batches in the whole job.

        Yields
        ------
        Callable
            The function to call after each batch, with the number done so far.
        """
        if done:
            self.say(f"Carrying on from {done} of {total} batches saved.")
        with self._make_bars() as bars:
            task = bars.add_task("Batches of futures", total=total, completed=done)

            def report(count: int) -> None:
                bars.update(task, completed=count)
                if not self._console.is_terminal and _completes_a_tenth(count, total):
                    self.say(f"{count} of {total} batches done.")

            yield report

    @contextmanager
    def chains(self, phase: str, chains: int, done: int, total: int) -> Iterator[Callable[[int], None]]:
        """Show a bar for each MCMC chain.

        Parameters
        ----------
        phase
            The label of the bars, such as "Warm-up".
        chains
            The number of chains.
        done, total
            The iterations that each chain has made already, and that it will have made at the end of the phase.

        Yields
        ------
        Callable
            The function to call when a chain has made a draw, with the index of that chain.
        """
        with self._make_bars() as bars:
            labels = [f"{phase}, chain {chain + 1}" for chain in range(chains)]
            tasks = [bars.add_task(label, total=total, completed=done) for label in labels]
            yield lambda chain: bars.advance(tasks[chain])

    def _make_bars(self) -> Bars:
        columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
        return Bars(*columns, console=self._console, transient=True, disable=not self._console.is_terminal)


def _make_console(quiet: bool) -> Console:
    return Console(stderr=True, quiet=quiet, markup=False, highlight=False, emoji=False, soft_wrap=True)


def _completes_a_tenth(count: int, total: int) -> bool:
    return 10 * count // total > 10 * (count - 1) // total
