import errno
import itertools
import os
import tempfile
import threading
from pathlib import Path

import pytest

from lobster_assess.io.locks import lock_folder
from lobster_assess.io.safe_writing import write_files

OLD = {"a.csv": "old", "tables/b.csv": "old", "marker": "old"}
NEW = dict.fromkeys(OLD, "new")


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_text() for path in folder.rglob("*") if path.is_file()}


def failing_at(count, function):
    calls = itertools.count()

    def perhaps(*arguments):
        if next(calls) == count:
            raise OSError(errno.ENOSPC, "No space left on device")
        return function(*arguments)

    return perhaps


@pytest.mark.parametrize("at", range(len(OLD)))
def test_a_full_disk_leaves_all_the_old_files_and_names_the_new_one(tmp_path, monkeypatch, at):
    write_files(tmp_path, OLD, replace=False)
    monkeypatch.setattr(os, "fsync", failing_at(at, os.fsync))
    with pytest.raises(OSError, match="No space") as caught:
        write_files(tmp_path, NEW, replace=True)
    assert Path(caught.value.filename) == tmp_path / list(NEW)[at]
    assert contents(tmp_path) == OLD


@pytest.mark.parametrize("at", range(len(OLD)))
def test_a_file_that_cannot_be_replaced_leaves_all_the_old_ones(tmp_path, monkeypatch, at):
    write_files(tmp_path, OLD, replace=False)
    monkeypatch.setattr(Path, "replace", failing_at(at, Path.replace))
    with pytest.raises(OSError):
        write_files(tmp_path, NEW, replace=True)
    assert contents(tmp_path) == OLD
    write_files(tmp_path, NEW, replace=True)
    assert contents(tmp_path) == NEW


def test_a_mix_of_old_and_new_files_has_no_marker(tmp_path, monkeypatch):
    write_files(tmp_path, OLD, replace=False)
    replace, marked = Path.replace, []
    monkeypatch.setattr(
        Path, "replace", lambda *paths: (marked.append((tmp_path / "marker").exists()), replace(*paths))
    )
    write_files(tmp_path, NEW, replace=True)
    assert marked == [False] * 3


def test_a_second_command_waits_for_the_first_whatever_its_temporary_folder(tmp_path, monkeypatch):
    events, told = [], threading.Event()

    def second():
        with lock_folder(tmp_path / "." / "out", lambda text: (events.append(text.split(",")[0]), told.set())):
            events.append("second")

    with lock_folder(tmp_path / "out", events.append):
        monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
        (thread := threading.Thread(target=second)).start()
        assert told.wait(30)
        events.append("first")
    thread.join()
    assert events == ["Waiting for another command", "first", "second"]
