"""A result folder refuses damaged files and other jobs, and loses none of a user's files."""

import json
import shutil

import pytest

from lobster_assess import InputError, fit, project, run
from tests.support.stocks import SMALL, SMALL_RUN, change, replace_text


@pytest.fixture
def stored(tmp_path):
    """A copy of a finished run."""
    return shutil.copytree(SMALL_RUN, tmp_path / "run")


@pytest.mark.parametrize(
    ("file", "damage", "cause"),
    [
        ("summary.json", lambda path: path.unlink(), "unfinished"),
        ("summary.json", lambda path: path.write_text("{"), "damaged"),
        ("summary.json", lambda path: replace_text(path, '"format": 1', '"format": 2'), "upgrade"),
        ("posterior.nc", lambda path: path.write_bytes(path.read_bytes()[:5000]), "damaged"),
        ("inputs/catch.csv", lambda path: replace_text(path, "12.5", "13.5"), "changed since the run"),
    ],
)
def test_a_damaged_folder_is_refused(stored, file, damage, cause):
    damage(stored / file)
    with pytest.raises(InputError, match=cause):
        project(stored)


def test_other_inputs_and_other_settings_are_refused_and_nothing_is_lost(stored, small):
    before = {path: path.read_bytes() for path in stored.rglob("*.*")}
    with pytest.raises(InputError, match=r"other settings \(seed 1\).*--force"):
        run(SMALL, stored, chains=2, draws=20, seed=2, target_accept=0.985)
    with pytest.raises(InputError, match=r"other inputs.*--force"):
        fit(change(small, {"tags.weight": 2.0}), stored)
    assert "posterior" in fit(SMALL, stored).summary
    assert {path: path.read_bytes() for path in stored.rglob("*.*")} == before


def test_a_strangers_files_are_not_overwritten(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(InputError, match="already holds report"):
        fit(SMALL, tmp_path)
    with pytest.raises(InputError, match="this is a file"):
        fit(SMALL, tmp_path / "report.html")
    assert (tmp_path / "report.html").read_text() == "mine"


@pytest.mark.slow
def test_force_replaces_the_results_and_keeps_other_files(stored, small):
    mine = [stored / "minutes.txt", stored / "inputs" / "raw.csv", stored / "tables" / "mine.csv"]
    for path in mine:
        path.write_text("mine")
    fit(change(small, {"name": "Other"}), stored, force=True, quiet=True)
    assert json.loads((stored / "summary.json").read_text())["name"] == "Other"
    assert not (stored / "posterior.nc").exists()
    assert not (stored / "tables" / "traces.csv").exists()
    assert all(path.exists() for path in mine)
    with pytest.raises(InputError, match="mode alone"):
        project(stored)
