"""One command at a time in a result folder, so that the checkpoints of two never mix."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

_LOCK = ".lobster-assess-lock"


@contextmanager
def alone_in(folder: Path, say: Callable[[str], None]) -> Iterator[None]:
    """Wait for any other command that is writing the folder.

    The lock is a file in the folder itself, which is the one place that all such commands share, whatever their user,
    machine or temporary folder. Where no lock can be had, as in a folder that cannot be written, work goes on.
    """
    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):
            for made in reversed([path for path in (folder, *folder.parents) if not path.exists()]):
                stack.callback(_quietly, made.rmdir)  # So that a command that is refused leaves nothing.
            folder.mkdir(parents=True, exist_ok=True)
            lock = FileLock(folder / _LOCK)
            try:
                stack.enter_context(lock.acquire(blocking=False))
            except Timeout:
                say(f"Waiting for another command, which is writing {folder}.")
                stack.enter_context(lock.acquire())
            stack.callback(_quietly, (folder / _LOCK).unlink)
        yield


def _quietly(remove: Callable[[], None]) -> None:
    with suppress(OSError):
        remove()
