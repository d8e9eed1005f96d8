"""A result folder from someone else must not lead a command to read, write or delete anything outside it."""

import json
import shutil
from pathlib import Path

import pytest

from lobster_assess import InputError, Result, fit, project, report, review, run
from lobster_assess.io.safe_writing import write_files
from lobster_assess.results.run_folder import RunFolder
from tests.support.stocks import PRODUCTION_RUN, SAMPLES, change

STOCK = SAMPLES / "production-stock"


@pytest.fixture
def folder(tmp_path):
    """A copy of a finished run, as if someone else had sent it."""
    return shutil.copytree(PRODUCTION_RUN, tmp_path / "theirs" / "run")


@pytest.fixture
def outside(tmp_path):
    """A folder of the user's own files, which have the names of result files."""
    (tmp_path / "mine").mkdir()
    for name in ("biomass.png", "summary.json", "run.json", "mode.npz"):
        (tmp_path / "mine" / name).write_text("mine")
    return tmp_path / "mine"


def is_untouched(outside):
    """Return whether the user's own files are all there, unchanged."""
    return [path.read_text() for path in outside.iterdir()] == ["mine"] * 4


def list_in(record, key, name):
    """Add the name of a file to a list in one of a result folder's JSON records."""
    content = json.loads(record.read_text())
    record.write_text(json.dumps(content | {key: [*content[key], name]}))


@pytest.mark.parametrize(
    "name", ["../../mine/run.json", "inputs/../../../mine/run.json", "..\\..\\mine\\run.json", "{}", "inputs/link"]
)
def test_an_input_outside_the_folder_is_neither_read_nor_sent(folder, outside, name):
    (folder / "inputs" / "link").symlink_to(outside / "run.json")
    list_in(folder / "run.json", "inputs", name.format(outside / "run.json"))
    for use in (lambda: RunFolder(folder).essentials(), lambda: project(folder)):
        with pytest.raises(InputError, match="leads outside this folder"):
            use()


def test_a_stored_stock_cannot_name_a_table_outside_the_folder(folder, outside):
    change(folder / "inputs", {"tables.catch": str(outside / "run.json")})
    with pytest.raises(InputError, match="leads outside this folder"):
        project(folder)


def test_a_worker_writes_nothing_outside_its_scratch_folder(tmp_path, outside):
    with pytest.raises(InputError, match="leads outside this folder"):
        write_files(tmp_path / "scratch", {"run 0/../../mine/run.json": "theirs"}, replace=True)
    assert is_untouched(outside)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["figures", "checkpoints", "review", "tables/deeper"])
def test_force_deletes_nothing_through_a_link(folder, outside, name):
    (folder / name).symlink_to(outside, target_is_directory=True)
    list_in(folder / "summary.json", "files", f"{name}/biomass.png")
    assert fit(STOCK, folder, force=True, quiet=True).converged
    assert is_untouched(outside)


def test_nothing_is_written_through_a_link(folder, outside):
    for name, command in (("figures", report), ("review", review)):
        (folder / name).symlink_to(outside, target_is_directory=True)
        with pytest.raises(InputError, match=f"{name} leads outside this folder"):
            command(folder)
    assert is_untouched(outside)


@pytest.mark.slow
def test_a_finished_run_stays_whole_if_a_locked_table_stops_its_extension(tmp_path, monkeypatch):
    folder = run(STOCK, tmp_path / "run", draws=20, quiet=True).folder
    before = {name: (folder / name).read_bytes() for name in ("summary.json", *Result(folder).summary["files"])}
    replace = Path.replace

    def as_when_excel_has_it_open(source, target):
        if target.name == "parameters.csv":
            raise PermissionError(13, "The process cannot access the file")
        return replace(source, target)

    with monkeypatch.context() as patched:
        patched.setattr(Path, "replace", as_when_excel_has_it_open)
        with pytest.raises(PermissionError, match=r"parameters\.csv"):
            run(STOCK, folder, draws=30, quiet=True)
    assert {name: (folder / name).read_bytes() for name in before} == before
    assert run(STOCK, folder, draws=30, quiet=True).summary["convergence"]["draws"] == 120
