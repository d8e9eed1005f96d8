"""One command at a time in a result folder, so that the checkpoints of two never mix."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

_LOCK_FILE = ".lobster-assess-lock"


@contextmanager
def lock_folder(folder: Path, say: Callable[[str], None]) -> Iterator[None]:
    """Hold a folder's lock, after waiting for any other command that is writing it.

    The lock is a file in the folder itself, which is the one place that all such commands share, whatever their user,
    machine or temporary folder. Where no lock can be had, as in a folder that cannot be written, work goes on.

    Parameters
    ----------
    folder
        The result folder. If it has to be made, it is removed again at the end unless something was written in it.
    say
        Shows the user a message, if there is a wait.
    """
    with ExitStack() as clean_up:
        with suppress(OSError, NotImplementedError):
            missing_folders = [path for path in (folder, *folder.parents) if not path.exists()]
            for path in reversed(missing_folders):
                clean_up.callback(_remove_quietly, path.rmdir)  # So that a command that is refused leaves nothing.
            folder.mkdir(parents=True, exist_ok=True)
            lock = FileLock(folder / _LOCK_FILE)
            try:
                clean_up.enter_context(lock.acquire(blocking=False))
            except Timeout:
                say(f"Waiting for another command, which is writing {folder}.")
                clean_up.enter_context(lock.acquire())
            clean_up.callback(_remove_quietly, (folder / _LOCK_FILE).unlink)
        yield


def _remove_quietly(remove: Callable[[], None]) -> None:
    with suppress(OSError):
        remove()
