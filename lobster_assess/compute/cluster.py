"""Work spread over a Dask cluster. Dask is imported only if one is asked for, and workers need no shared disk."""

import hashlib
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from threading import Lock
from typing import TYPE_CHECKING, Generic, TypeAlias, TypeVar

from threadpoolctl import threadpool_limits

from lobster_assess.compute.threads import WAIT_SECONDS
from lobster_assess.io.errors import InputError
from lobster_assess.io.safe_writing import write_files

if TYPE_CHECKING:
    import distributed

    DaskClient: TypeAlias = distributed.Client
    DaskFuture: TypeAlias = distributed.Future
else:  # Dask is an optional extra, and is slow to import.
    DaskClient = object
    DaskFuture = object

Context = TypeVar("Context")  # What the tasks of one job share, such as a compiled model.
Item = TypeVar("Item")
Returned = TypeVar("Returned")

_SAME_EVERYWHERE = ("lobster-assess", "jax")
_CONNECT_SECONDS = 10
_JOBS_KEPT = 4  # A worker keeps the compiled models of this many jobs.


@dataclass(frozen=True)
class _PreparedJob(Generic[Context]):
    """What a worker keeps of a job between its tasks."""

    context: Context
    folder: tempfile.TemporaryDirectory[str]  # Holds the job's files, and deletes them when it is dropped.


_prepared_jobs: dict[str, _PreparedJob] = {}
_preparing = Lock()


@contextmanager
def connected(scheduler: str | DaskClient | None) -> Iterator[DaskClient | None]:
    """Provide a client for the scheduler that the user named, or None if the work is to be local.

    A client that is made here for an address is closed afterwards. The caller's own client is left open.
    """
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


class ClusterJob(Generic[Context]):
    """Tasks that share a context, which each worker builds once from some files.

    Parameters
    ----------
    client
        The connection to the scheduler.
    files
        The contents of each file, by its name. They are sent to every worker.
    prepare
        Builds the context on a worker, from a folder that holds the files.
    """

    def __init__(
        self, client: DaskClient, files: Mapping[str, str | bytes], prepare: Callable[[Path], Context]
    ) -> None:
        import cloudpickle

        package = cloudpickle.dumps((_installed_versions(), dict(files), prepare))
        self._client = client
        self._token = hashlib.sha256(package).hexdigest()
        # As the result of a task, unlike scattered data, the package can be made again if its worker dies.
        with _explaining_cluster_errors():
            self._package = client.submit(bytes, package, key=f"lobster-assess-{self._token}")

    def map(self, work: Callable[[Context, Item], Returned], items: Sequence[Item]) -> Iterator[Returned]:
        """Yield `work(context, item)` for each item, in order. Dask gives the tasks of a worker that dies to others."""
        tasks = []
        try:
            with _explaining_cluster_errors():
                for index, item in enumerate(items):
                    arguments = (self._token, self._package, work, item)
                    tasks.append(self._client.submit(_run_task, *arguments, pure=False, priority=-index))
                for task in tasks:
                    _wait_for(task)
                    yield task.result()
        finally:
            for task in tasks:
                task.release()  # The scheduler then cancels it. Unlike cancel, this needs no answer.


def _wait_for(task: DaskFuture) -> None:
    """Wait for a task in short spells, so that Ctrl-C is noticed on Windows."""
    while not task.done():
        with suppress(TimeoutError):
            task.exception(timeout=WAIT_SECONDS)


def _run_task(token: str, package: bytes, work: Callable[[Context, Item], Returned], item: Item) -> Returned:
    """Return `work(context, item)`. This runs on a worker, which prepares the context at its first task of a job."""
    with _preparing:
        if token not in _prepared_jobs:
            _prepared_jobs[token] = _prepare_job(package)
        job = _prepared_jobs[token]
    return work(job.context, item)


def _prepare_job(package: bytes) -> _PreparedJob:
    """Unpack a job on a worker and build its context, after dropping the oldest jobs to make room."""
    import cloudpickle

    versions, files, prepare = cloudpickle.loads(package)
    if versions != _installed_versions():
        raise InputError(f"scheduler: a worker has {_installed_versions()}, not {versions}; install the same on each.")
    threadpool_limits(1)  # So that it rounds as a local job does.
    folder = tempfile.TemporaryDirectory(prefix="lobster-assess-")
    write_files(Path(folder.name), files, replace=True)
    while len(_prepared_jobs) >= _JOBS_KEPT:
        oldest = next(iter(_prepared_jobs))
        del _prepared_jobs[oldest]
    return _PreparedJob(prepare(Path(folder.name)), folder)


def _installed_versions() -> dict[str, str]:
    return {name: version(name) for name in _SAME_EVERYWHERE}


@contextmanager
def _explaining_cluster_errors() -> Iterator[None]:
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
