"""Work spread over a Dask cluster. Dask is imported only if one is asked for, and workers need no shared disk."""

import hashlib
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from threading import Lock
from typing import TYPE_CHECKING, Any

from threadpoolctl import threadpool_limits

from lobster_assess.compute.threads import WAIT_SECONDS
from lobster_assess.io.errors import InputError
from lobster_assess.io.safe_writing import write_files

if TYPE_CHECKING:
    from distributed import Future

_SAME_EVERYWHERE = ("lobster-assess", "jax")
_CONNECT_SECONDS = 10
_KEPT = 4  # Jobs whose compiled models a worker keeps.

_prepared: dict[str, tuple[Any, tempfile.TemporaryDirectory[str]]] = {}
_preparing = Lock()


def _versions() -> dict[str, str]:
    return {name: version(name) for name in _SAME_EVERYWHERE}


def _task(token: str, package: bytes, work: Callable[[Any, Any], Any], item: Any) -> Any:
    """Runs on a worker, which prepares each job once."""
    import cloudpickle

    with _preparing:
        if token not in _prepared:
            versions, files, prepare = cloudpickle.loads(package)
            if versions != _versions():
                raise InputError(f"scheduler: a worker has {_versions()}, not {versions}; install the same on each.")
            threadpool_limits(1)  # So that it rounds as a local job does.
            scratch = tempfile.TemporaryDirectory(prefix="lobster-assess-")
            write_files(Path(scratch.name), files, replace=True)
            while len(_prepared) >= _KEPT:
                del _prepared[next(iter(_prepared))]
            _prepared[token] = (prepare(Path(scratch.name)), scratch)
        job = _prepared[token]
    return work(job[0], item)


@contextmanager
def _naming_faults_of_the_cluster() -> Iterator[None]:
    """Turn Dask's own errors into ones that give the cause and a remedy. Any other error is left as it is."""
    from distributed import KilledWorker
    from distributed.client import ClosedClientError
    from distributed.comm import CommClosedError

    try:
        yield
    except KilledWorker:
        raise InputError(
            "scheduler: one task outlived several workers; give them more memory or time, and repeat the command."
        ) from None
    except (CancelledError, ClosedClientError, CommClosedError) as error:
        raise InputError(
            f"scheduler: it stopped, or cancelled the work ({type(error).__name__}). Start it again and repeat the "
            "command, which carries on from the work that is saved."
        ) from None
    except (ImportError, RuntimeError) as error:
        if not isinstance(error, ImportError) and "deserialization" not in str(error):
            raise
        raise InputError(
            f"scheduler: the cluster cannot load this job ({str(error).splitlines()[0]}) Install the same release of "
            "lobster-assess, with its cluster extra, where the scheduler runs and on each worker."
        ) from None


def _result_of(task: "Future") -> object:
    """Wait in short spells, so that Ctrl-C is noticed on Windows."""
    while not task.done():
        with suppress(TimeoutError):
            task.exception(timeout=WAIT_SECONDS)
    return task.result()


class Job:
    """What all its tasks share: some files, and a function that builds their context from a folder of those."""

    def __init__(self, client: Any, files: Mapping[str, str | bytes], prepare: Callable[[Path], Any]) -> None:
        import cloudpickle

        package = cloudpickle.dumps((_versions(), dict(files), prepare))
        self._client, self._token = client, hashlib.sha256(package).hexdigest()
        # As the result of a task, unlike scattered data, it can be made again if its worker dies.
        with _naming_faults_of_the_cluster():
            self._package = client.submit(bytes, package, key=f"lobster-assess-{self._token}")

    def map(self, work: Callable[[Any, Any], Any], items: Sequence[Any]) -> Iterator[Any]:
        """Results in order. Dask gives the tasks of a worker that dies to the others."""
        tasks = []
        try:
            with _naming_faults_of_the_cluster():
                for at, item in enumerate(items):
                    arguments = (self._token, self._package, work, item)
                    tasks.append(self._client.submit(_task, *arguments, pure=False, priority=-at))
                yield from map(_result_of, tasks)
        finally:
            for task in tasks:
                task.release()  # The scheduler then cancels it. Unlike cancel, this needs no answer.


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A client for an address, closed afterwards; or the caller's own; or None, for local work."""
    if scheduler is None or hasattr(scheduler, "submit"):
        yield scheduler
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('scheduler needs Dask; install the extra, as with pip install ".[cluster]".') from None
    try:
        client = Client(str(scheduler), timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        text = f"no Dask scheduler answers at {scheduler} ({error}); start one, and give it as tcp://HOST:PORT."
        raise InputError(f"scheduler: {text}") from None
    with client:
        yield client
