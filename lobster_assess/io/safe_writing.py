"""Writing files so that a reader sees the whole of them or nothing."""

import hashlib
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path, PureWindowsPath

from lobster_assess.io.errors import Place

Files = Mapping[str, str | bytes]  # Content by path within a folder.
ELSEWHERE_OR_FORCE = "choose another folder, or replace what is there with --force."
_SCRATCH = ".lobster-assess-partial"


def write_files(folder: Path, files: Files, replace: bool) -> None:
    """Unless `replace` is set, refuse to change a file that is there.

    No file changes until all are on the disk, so a full disk loses nothing. The last file marks the set as whole: it is
    absent while the others take their places.
    """
    refuse_if_file(folder)
    for subfolder in sorted({Path(name).parent.as_posix() for name in files} - {"."}):
        refuse_if_outside(folder, subfolder)
    contents = {folder / name: own.encode() if isinstance(own, str) else own for name, own in files.items()}
    changed = [path for path, content in contents.items() if not _holds(path, content)]
    if not replace and (taken := [path.relative_to(folder).as_posix() for path in changed if path.exists()]):
        raise Place(str(folder)).error(f"it already holds a different {taken[0]}; {ELSEWHERE_OR_FORCE}")
    if changed:
        _replace_all({path: contents[path] for path in (*changed, list(contents)[-1])})


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content


def _beside(path: Path, purpose: str) -> Path:
    return path.with_name(f".{path.name}.{os.getpid()}.{purpose}{_SCRATCH}")


def _replace_all(contents: Mapping[Path, bytes]) -> None:
    """Write every file under another name, and then put them all in place, or none."""
    new = {path: _beside(path, "new") for path in contents}
    old = {path: _beside(path, "old") for path in contents if len(contents) > 1 and path.is_file()}
    try:
        for path, content in contents.items():
            with _blaming(path):
                path.parent.mkdir(parents=True, exist_ok=True)
                new[path].unlink(missing_ok=True)  # It might be a link.
                with new[path].open("wb") as file:
                    file.write(content)
                    file.flush()
                    os.fsync(file.fileno())
                if path in old:
                    _keep_a_copy(path, old[path])
        _put_in_place(new, old)
    finally:
        _remove_quietly([*new.values(), *old.values()])


def _keep_a_copy(path: Path, copy: Path) -> None:
    copy.unlink(missing_ok=True)
    try:
        os.link(path, copy)
    except OSError:  # Some file systems have no hard links.
        shutil.copyfile(path, copy)


def _put_in_place(new: Mapping[Path, Path], old: Mapping[Path, Path]) -> None:
    """Rename each new file, with the marker last. If one cannot be, as when Excel has it open, restore the old ones."""
    marker, changed = list(new)[-1], []
    try:
        if marker in old:
            marker.unlink()
            changed.append(marker)
        for path, scratch in new.items():
            with _blaming(path):
                scratch.replace(path)
            changed.append(path)
    except BaseException:
        with suppress(OSError):  # The marker comes back last, and only if all the others have.
            for path in reversed(changed):
                if path in old:
                    old[path].replace(path)
                else:
                    path.unlink()
        raise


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


def is_inside(folder: Path, name: str) -> bool:
    """Return whether a name, as from a folder's own records, stays within the folder once links are followed."""
    written = PureWindowsPath(name)  # It knows both kinds of slash, and drives.
    if written.anchor or not written.parts or ".." in written.parts or "\0" in name:
        return False
    return Path(os.path.realpath(folder / name)).is_relative_to(os.path.realpath(folder))


def refuse_if_outside(folder: Path, name: str) -> None:
    if not is_inside(folder, name):
        raise Place(str(folder)).error(
            f"{name} leads outside this folder, by its name or by a link, and so is not used. Remove it, or put a real "
            "file or folder in its place."
        )


def refuse_if_file(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise Place(str(folder)).error("this is a file; give the name of a folder.")


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
