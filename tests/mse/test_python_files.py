"""A plan can name a Python file. Its user is told before it is run, and can refuse it."""

import pytest

from lobster_assess import InputError, advise, evaluate
from lobster_assess.mse.plans.plan import load_plan
from lobster_assess.stock.files.loader import bundled_plans
from tests.support.cli import lobster_assess
from tests.support.stocks import SMALL_RUN
from tests.support.toy_fishery import Toy, paths_of, simulator_of

RULE = """\
import pathlib, sys
pathlib.Path(__file__).with_name("was run").touch()
print("The file is running.", file=sys.stderr)

def line(cpue):
    return 100 * cpue
"""


@pytest.fixture
def plan(tmp_path):
    """Return a plan that names a Python file, which leaves a trace if it is run."""
    (tmp_path / "theirs.py").write_text(RULE)
    (tmp_path / "plan.toml").write_text('[[rule]]\nkind = "python"\nfunction = "theirs.py:line"\n')
    return tmp_path / "plan.toml"


def test_the_file_is_named_before_it_is_run(plan, capsys):
    assert advise(plan, 1.5, 100)["catch_limit"] == 150
    messages = capsys.readouterr().err
    assert messages.index(str(plan.with_name("theirs.py"))) < messages.index("The file is running.")


def test_a_quiet_evaluation_names_it_too(plan, tmp_path, capsys):
    with pytest.raises(InputError, match="give 32 or 64"):
        evaluate(plan, tmp_path / "out", run=SMALL_RUN, precision=16, quiet=True)
    assert str(plan.with_name("theirs.py")) in capsys.readouterr().err


@pytest.mark.parametrize("command", [("advise", "--index", 1.5), ("evaluate", "--run", SMALL_RUN, "--out", "out")])
def test_a_refused_file_is_not_run(plan, command):
    finished = lobster_assess(*command, plan, "--no-python", cwd=plan.parent)
    assert finished.returncode == 2
    assert "plan.toml, line 3: this rule would run the Python file theirs.py" in " ".join(finished.stderr.split())
    assert sorted(path.name for path in plan.parent.iterdir()) == ["plan.toml", "theirs.py"]


def test_refusing_files_leaves_the_callers_own_function_and_the_bundled_plans():
    document = {"rule": [{"kind": "python", "function": lambda cpue: 100 * cpue}]}
    assert advise(document, 1.5, 100, allow_python=False)["catch_limit"] == 150
    assert all(load_plan(name, allow_python=False).families for name in bundled_plans())


def test_a_parameter_keeps_its_value_when_an_observation_has_its_name():
    def steady(cpue, catch=70.0):
        return catch

    rules = {"years": 3, "rule": [{"kind": "python", "function": steady}]}
    assert advise(rules, 1.0)["catch_limit"] == 70
    plan, simulator = simulator_of(Toy([1000] * 5), rules)
    _, _, limits, _ = paths_of(simulator, plan.rules, plan.settings.scenarios[0])
    assert limits[0, 0].tolist() == [100, 70, 70, 70]
