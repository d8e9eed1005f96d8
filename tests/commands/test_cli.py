import json
import subprocess
import sys

import pytest

import lobster_assess as api
from lobster_assess.cli.app import app
from tests.support.cli import lobster_assess
from tests.support.stocks import SMALL, SMALL_RUN, replace_text

HEAVY = {"jax", "numpyro", "arviz", "matplotlib"}


def with_imports(*arguments):
    """The finished command, and the packages that it loaded."""
    command = [sys.executable, "-X", "importtime", "-m", "lobster_assess", *map(str, arguments)]
    finished = subprocess.run(command, capture_output=True, text=True, check=False)
    lines = finished.stderr.splitlines()
    return finished, {line.split("|")[-1].strip() for line in lines if line.startswith("import time")}


@pytest.mark.parametrize("arguments", [["--help"], ["run", "--help"], ["check", "example"], ["examples"]])
def test_quick_commands_load_no_jax(arguments):
    finished, loaded = with_imports(*arguments)
    assert finished.returncode == 0
    assert "example" in finished.stdout.lower()
    assert "typer" in loaded
    assert not HEAVY & loaded


def test_bad_input_has_status_2_before_anything_compiles(small, tmp_path):
    line = replace_text(small / "catch.csv", "2003,1,", "2003,1,-")
    finished, loaded = with_imports("run", small, "--out", tmp_path / "out")
    assert (finished.returncode, finished.stdout) == (2, "")
    assert f"catch.csv, line {line}: " in finished.stderr
    assert "Traceback" not in finished.stderr
    assert not HEAVY & loaded
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["check", "nowhere"], "no such file"),
        (["run", "--chains", "0"], "chains is 0"),
        (["run", "--draws", "many"], "--draws"),
        (["run", "--target-accept", "1"], "target_accept"),
        (["fit", "example"], "--out"),
        (["report", "."], "no summary.json"),
        (["init", SMALL / "stock.toml" / "inside"], "cannot be used"),
    ],
)
def test_bad_usage_has_status_2(tmp_path, arguments, cause):
    finished = lobster_assess(*arguments, cwd=tmp_path)
    assert finished.returncode == 2
    assert cause in finished.stderr
    assert "Traceback" not in finished.stderr
    assert not list(tmp_path.iterdir())


def test_check_json_is_the_same_wherever_the_stock_lies(tmp_path):
    assert lobster_assess("init", tmp_path / "a é", "--from", SMALL).returncode == 0
    printed = lobster_assess("check", tmp_path / "a é", "--json").stdout
    assert printed == lobster_assess("check", SMALL, "--json").stdout
    assert json.loads(printed)["tables"]["catch"]["totals"]["unrestricted"] == 4 * 12.5 + 8 * 10


@pytest.mark.slow
def test_project_prints_a_row_for_each_catch():
    finished = lobster_assess("project", SMALL_RUN, "--catch", 33, "--catch", 77.5, "--years", 6)
    assert [line.split()[0] for line in finished.stdout.splitlines() if " to " in line] == ["33", "77.5"]
    assert "2018" in finished.stdout
    assert "not converged" in finished.stderr


def test_each_command_is_a_public_function():
    commands = {command.callback.__name__ for command in app.registered_commands}
    assert commands == set(api.__all__) - {"InputError", "Result", "numpyro_model"}
    assert all(callable(getattr(api, name)) for name in api.__all__)


@pytest.mark.slow
def test_using_the_package_changes_no_global_setting(tmp_path):
    script = f"""
import jax, matplotlib, os
def settings(): return dict(jax.config.values), dict(dict.items(matplotlib.rcParams)), os.environ.get("XLA_FLAGS")
before = settings()
import lobster_assess
lobster_assess.project({str(SMALL_RUN)!r})
lobster_assess.report({str(SMALL_RUN)!r}, out={str(tmp_path)!r})
after = settings()
assert all(after[0][key] == value for key, value in before[0].items())
assert after[1:] == before[1:]
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
