"""`run`, `review` and `evaluate` when they are stopped or cannot write, on a stock with an awkward name."""

import errno
import itertools
import os
import shutil
import signal
import subprocess
from functools import partial
from pathlib import Path

import pandas as pd
import pytest

import lobster_assess as api
from lobster_assess import InputError, Result
from tests.support.cli import command, lobster_assess
from tests.support.stocks import PRODUCTION_PLAN, PRODUCTION_REVIEW, PRODUCTION_REVIEW_FILE, PRODUCTION_RUN, change
from tests.support.surface import layout_of

pytestmark = pytest.mark.skipif(os.name == "nt", reason="these use POSIX signals and permissions")
NAME = "<b>$x$=1+1"
# What each command says as a phase begins.
PHASES = {
    "run": ("finding the mode", "Warming up", "200 draws a chain", "Writing the report"),
    "review": ("Reviewing the chains", "Fitting 3 sensitivities", "Refitting 3 simulated", "Writing the report"),
    "evaluate": ("batches done", "Following the leading rules", "Writing the report"),
}
# Each command's name. Only `.ci/run --all` takes the last two.
COMMANDS = ["run", *(pytest.param(name, marks=pytest.mark.study) for name in ("review", "evaluate"))]


@pytest.fixture(scope="module")
def jobs(tmp_path_factory):
    """For each command: its arguments, the same as a function, and a folder that it wrote undisturbed."""
    folder = tmp_path_factory.mktemp("pêche côtière")
    stock, run = change(shutil.copytree(PRODUCTION_RUN / "inputs", folder / "stock"), {"name": NAME}), folder / "run"
    found = {
        "run": (("run", stock, "--draws", 400), partial(api.run, stock, draws=400)),
        "review": (
            ("review", run, "--trials", PRODUCTION_REVIEW_FILE),
            partial(api.review, run, trials=PRODUCTION_REVIEW_FILE),
        ),
        "evaluate": (("evaluate", PRODUCTION_PLAN, "--run", run), partial(api.evaluate, PRODUCTION_PLAN, run=run)),
    }
    return {
        name: (arguments, call, call(folder / name, quiet=True).folder) for name, (arguments, call) in found.items()
    }


def files_of(folder):
    """All but what only carries a job on."""
    paths = (path for path in folder.rglob("*") if path.is_file() and "checkpoints" not in path.parts)
    return {path.relative_to(folder): path.read_bytes() for path in paths if path.name != ".lobster-assess-lock"}


def stamps_of(folder):
    """Of the checkpoints that are written once."""
    return {path: path.stat().st_mtime_ns for path in folder.glob("checkpoints/*.npz") if path.stem != "scores"}


def stopped_at(words, how, arguments):
    with subprocess.Popen(command(*arguments), stderr=subprocess.PIPE, text=True) as process:
        assert any(words in line for line in process.stderr), f"it never said {words}"
        process.send_signal(how)
        return process.stderr.read(), process.wait()


@pytest.fixture
def interruptible():
    """A job in the background inherits an ignored SIGINT, and would pass that on."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.slow
@pytest.mark.parametrize("name", COMMANDS)
def test_stopped_in_each_phase_the_same_command_ends_with_the_same_files(jobs, name, tmp_path, interruptible):
    arguments, call, undisturbed = jobs[name]
    kept = {}
    for words, how in zip(PHASES[name], itertools.cycle([signal.SIGINT, signal.SIGKILL])):
        said, status = stopped_at(words, how, (*arguments, "--out", tmp_path, "--force"))
        assert (status, "carries on" in said) == ((130, True) if how == signal.SIGINT else (-how, False))
        assert "Traceback" not in said
        with pytest.raises(InputError, match="unfinished"):
            Result(tmp_path)
        assert not (tmp_path / "report.html").exists()
        assert kept.items() <= (kept := stamps_of(tmp_path)).items()
    (tmp_path / ".report.html.1.lobster-assess-partial").write_text("half")
    call(tmp_path, quiet=True)
    assert kept == stamps_of(tmp_path)
    assert files_of(tmp_path) == files_of(undisturbed)


@pytest.mark.slow
@pytest.mark.parametrize("name", COMMANDS)
def test_after_a_full_disk_the_same_call_ends_with_the_same_files(jobs, name, tmp_path, monkeypatch):
    _, call, undisturbed = jobs[name]
    opened = Path.open
    for victim in (".npz", "summary.json"):

        def full(path, mode="r", *others, victim=victim, **options):
            if "w" in mode and victim in path.name:
                with opened(path, mode) as file:
                    file.write(b"half")
                raise OSError(errno.ENOSPC, "No space left on device")
            return opened(path, mode, *others, **options)

        with monkeypatch.context() as patch, pytest.raises(OSError, match=f"No space.*{victim}'"):
            patch.setattr(Path, "open", full)
            call(tmp_path, quiet=True)
        assert {path.parts[0] for path in files_of(tmp_path)} <= {"run.json", "inputs"}
    call(tmp_path, quiet=True)
    assert files_of(tmp_path) == files_of(undisturbed)


@pytest.mark.slow
@pytest.mark.parametrize("name", PHASES)
def test_a_folder_that_cannot_be_written_is_named_and_its_results_still_open(jobs, name, tmp_path):
    arguments, _, undisturbed = jobs[name]
    # Root may write anywhere, so the command gives that right up.
    unprivileged = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"] * (os.geteuid() == 0)
    done, empty = shutil.copytree(undisturbed, tmp_path / "done"), tmp_path / "empty"
    empty.mkdir()
    for folder, statuses, words in ((empty, {2}, "Permission denied"), (done, {0, 3}, "already done")):
        folder.chmod(0o555)
        finished = subprocess.run(
            [*unprivileged, *command(*arguments, "--out", folder)], capture_output=True, text=True
        )
        folder.chmod(0o755)
        assert finished.returncode in statuses
        assert words in finished.stderr
        assert str(folder) in finished.stderr
        assert "Traceback" not in finished.stderr


@pytest.mark.slow
def test_a_finished_run_stays_whole_until_its_extension_is(jobs, tmp_path, interruptible):
    arguments, _, undisturbed = jobs["run"]
    folder = shutil.copytree(undisturbed, tmp_path / "run")
    stopped_at("Writing the report", signal.SIGKILL, (*arguments[:-1], 600, "--out", folder))
    assert {path for path, own in files_of(folder).items() if own != files_of(undisturbed)[path]} == {Path("run.json")}
    assert api.run(arguments[1], folder, draws=600, quiet=True).summary["convergence"]["draws"] == 2400


@pytest.mark.slow
def test_the_name_stays_text(jobs, tmp_path, opened):
    folders = [folder for _, _, folder in jobs.values()]
    api.report(shutil.copytree(folders[0], tmp_path / f"={NAME}"), PRODUCTION_RUN, out=tmp_path / "both")
    for folder in (*folders, tmp_path / "both"):
        page = opened(folder / "report.html")
        assert NAME in page.inner_text("body")
        assert page.locator("b").count() == 0
    assert f"'={NAME}" in set(pd.read_csv(tmp_path / "both" / "tables" / "biomass.csv").run)
    assert NAME in lobster_assess("check", jobs["run"][0][1]).stdout


@pytest.mark.slow
def test_a_new_review_has_every_key_and_column_of_the_stored_one(jobs):
    varying = ("traces ", "summary.checks.effect")  # These follow what was slowest, and what failed.
    assert {key for key in layout_of(PRODUCTION_REVIEW) if not key.startswith(varying)} <= layout_of(jobs["review"][2])
