"""Writing files so that a reader sees the whole of them or nothing, and only inside the folder that was named."""

import hashlib
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path, PureWindowsPath

from lobster_assess.io.errors import Place

Files = Mapping[str, str | bytes]  # Content by path within a folder.
ELSEWHERE_OR_FORCE = "choose another folder, or replace what is there with --force."
_SCRATCH_SUFFIX = ".lobster-assess-partial"


def write_files(folder: Path, files: Files, replace: bool) -> None:
    """Write a set of files, all or none.

    No file changes until all are on the disk, so a full disk loses nothing.

    Parameters
    ----------
    folder
        Where to write. It is made if it is not there.
    files
        The content of each file, by its path within the folder. The last file is the marker that the set is whole:
        it is absent while the others take their places.
    replace
        Whether a file that is there with other content may be changed. If not, such a file is an `InputError`.
    """
    refuse_if_file(folder)
    subfolders = {Path(name).parent.as_posix() for name in files} - {"."}
    for subfolder in sorted(subfolders):
        refuse_if_outside(folder, subfolder)

    contents = {folder / name: _as_bytes(content) for name, content in files.items()}
    changed = [path for path, content in contents.items() if not _has_content(path, content)]
    if not changed:
        return
    if not replace:
        _refuse_to_overwrite(folder, changed)
    marker = list(contents)[-1]
    _replace_all({path: contents[path] for path in (*changed, marker)})


def remove_scratch(folder: Path, deep: bool) -> None:
    """Remove the scratch files that a killed command left in a folder, and in its subfolders too if `deep`."""
    pattern = f".*{_SCRATCH_SUFFIX}"
    scratch_files = folder.glob(f"**/{pattern}" if deep else pattern)
    _remove_quietly(list(scratch_files))


def is_inside(folder: Path, name: str) -> bool:
    """Return whether a name, as from a folder's own records, stays within the folder once links are followed."""
    written = PureWindowsPath(name)  # It knows both kinds of slash, and drives.
    if written.anchor or not written.parts or ".." in written.parts or "\0" in name:
        return False
    return Path(os.path.realpath(folder / name)).is_relative_to(os.path.realpath(folder))


def refuse_if_outside(folder: Path, name: str) -> None:
    """Raise an `InputError` if a name leads outside the folder."""
    if not is_inside(folder, name):
        raise Place(str(folder)).error(
            f"{name} leads outside this folder, by its name or by a link, and so is not used. Remove it, or put a real "
            "file or folder in its place."
        )


def refuse_if_file(folder: Path) -> None:
    """Raise an `InputError` if a path that should be a folder is a file."""
    if folder.exists() and not folder.is_dir():
        raise Place(str(folder)).error("this is a file; give the name of a folder.")


def sha256_of(path: Path) -> str:
    """Return the SHA-256 digest of a file, in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _as_bytes(content: str | bytes) -> bytes:
    return content.encode() if isinstance(content, str) else content


def _has_content(path: Path, content: bytes) -> bool:
    return path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content


def _refuse_to_overwrite(folder: Path, paths: Iterable[Path]) -> None:
    """Raise an `InputError` that names the first of these paths to exist."""
    for path in paths:
        if path.exists():
            name = path.relative_to(folder).as_posix()
            raise Place(str(folder)).error(f"it already holds a different {name}; {ELSEWHERE_OR_FORCE}")


def _scratch_path(path: Path, purpose: str) -> Path:
    """Return a hidden name beside a file, which no other process uses."""
    return path.with_name(f".{path.name}.{os.getpid()}.{purpose}{_SCRATCH_SUFFIX}")


def _replace_all(contents: Mapping[Path, bytes]) -> None:
    """Write every file under another name, and then put them all in place, or none."""
    drafts = {path: _scratch_path(path, "new") for path in contents}
    backups = {}
    if len(contents) > 1:  # One rename either happens or does not, so a single file needs no backup.
        backups = {path: _scratch_path(path, "old") for path in contents if path.is_file()}
    try:
        for path, content in contents.items():
            with _errors_naming(path):
                _write_to_disk(drafts[path], content)
                if path in backups:
                    _back_up(path, backups[path])
        _put_in_place(drafts, backups)
    finally:
        _remove_quietly([*drafts.values(), *backups.values()])


def _write_to_disk(path: Path, content: bytes) -> None:
    """Write a new file, and wait until the disk has it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.unlink(missing_ok=True)  # It might be a link.
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _back_up(path: Path, backup: Path) -> None:
    """Keep a file's present content under another name."""
    backup.unlink(missing_ok=True)
    try:
        os.link(path, backup)
    except OSError:  # Some file systems have no hard links.
        shutil.copyfile(path, backup)


def _put_in_place(drafts: Mapping[Path, Path], backups: Mapping[Path, Path]) -> None:
    """Rename each draft, with the marker last. If one cannot be, as when Excel has it open, restore the old files."""
    marker = list(drafts)[-1]
    changed = []
    try:
        if marker in backups:
            marker.unlink()
            changed.append(marker)
        for path, draft in drafts.items():
            with _errors_naming(path):
                draft.replace(path)
            changed.append(path)
    except BaseException:
        with suppress(OSError):  # The marker comes back last, and only if all the others have.
            for path in reversed(changed):
                if path in backups:
                    backups[path].replace(path)
                else:
                    path.unlink()
        raise


@contextmanager
def _errors_naming(path: Path) -> Iterator[None]:
    """Make an `OSError` name the file that the user knows, not its scratch copy."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error


def _remove_quietly(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()
