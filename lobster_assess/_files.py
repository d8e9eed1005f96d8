"""Writing files so that a reader sees the whole of them or nothing."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from lobster_assess._errors import Place

Files = Mapping[str, str | bytes]  # Content by path within a folder.
ELSEWHERE_OR_FORCE = "choose another folder, or replace what is there with --force."
_SCRATCH = ".lobster-assess-partial"


def write_files(folder: Path, files: Files, replace: bool) -> None:
    """Unless `replace` is set, refuse to change a file that is there.

    No file changes until all are on the disk, so a full disk loses nothing. The last file marks the set as whole: it is
    absent while the others take their places.
    """
    refuse_if_file(folder)
    contents = {folder / name: own.encode() if isinstance(own, str) else own for name, own in files.items()}
    changed = [path for path, content in contents.items() if not _holds(path, content)]
    if not replace and (taken := [path.relative_to(folder).as_posix() for path in changed if path.exists()]):
        raise Place(str(folder)).error(f"it already holds a different {taken[0]}; {ELSEWHERE_OR_FORCE}")
    if changed:
        _replace_all({path: contents[path] for path in (*changed, list(contents)[-1])})


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content


def _replace_all(contents: Mapping[Path, bytes]) -> None:
    scratch = {path: path.with_name(f".{path.name}.{os.getpid()}{_SCRATCH}") for path in contents}
    try:
        for path, content in contents.items():
            with _blaming(path):
                path.parent.mkdir(parents=True, exist_ok=True)
                with scratch[path].open("wb") as file:
                    file.write(content)
                    file.flush()
                    os.fsync(file.fileno())
        if len(contents) > 1:
            list(contents)[-1].unlink(missing_ok=True)
        for path in contents:
            with _blaming(path):
                scratch[path].replace(path)
    finally:
        _remove_quietly(scratch.values())


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """So that an error names the file that the user knows, not its scratch copy."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error


def _remove_quietly(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()


def remove_scratch(folder: Path, deep: bool) -> None:
    """What a killed command was writing."""
    _remove_quietly(list(folder.glob(f"{'**/' * deep}.*{_SCRATCH}")))


@contextmanager
def alone_in(folder: Path, say: Callable[[str], None]) -> Iterator[None]:
    """Wait for any other command on this machine that is writing the folder, or their checkpoints would mix.

    The lock lies elsewhere, so that a folder that cannot be written still opens. Where none can be had, work goes on.
    """
    key = hashlib.sha256(os.fsencode(os.path.normcase(folder.resolve()))).hexdigest()[:24]
    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):
            lock = FileLock(Path(tempfile.gettempdir(), f"lobster-assess-{key}.lock"))
            try:
                stack.enter_context(lock.acquire(blocking=False))
            except Timeout:
                say(f"Waiting for another command, which is writing {folder}.")
                stack.enter_context(lock.acquire())
        yield


def refuse_if_file(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise Place(str(folder)).error("this is a file; give the name of a folder.")


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
