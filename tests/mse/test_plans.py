"""Reading a plan: its rules and their tables, its copy and fingerprint, and the messages for its faults."""

import shutil

import jax
import numpy as np
import pytest

from lobster_assess import InputError, evaluate
from lobster_assess.io.safe_writing import write_files
from lobster_assess.mse.plans.plan import load_plan
from lobster_assess.stock.files.loader import bundled_plans
from tests.support.stocks import SMALL_PLAN, SMALL_RUN, replace_text

RULES = """\
def reads_ages(ages):
    return 1

def line(cpue, slope=2.0):
    return slope * cpue
"""


@pytest.fixture
def plan(tmp_path):
    """Return a copy of the small plan, with a file of Python rules beside it."""
    folder = shutil.copytree(SMALL_PLAN.parent, tmp_path / "plan")
    (folder / "mine.py").write_text(RULES)
    return folder / "plan.toml"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('kind = "power"', 'kind = "powr"', "no rule of the kind powr; did you mean power"),
        ("target_index =", "target_indx =", "target_indx is not a known key; did you mean target_index"),
        ("max_change = 0.25", "max_change = 25", "max_change is 25"),
        ('[[rule]]\nkind = "power"', '[[rule]]\nshutdown = 0.7\nkind = "power"', r"out of order: shutdown \(0.7\)"),
        ("catch = [40, 90]", "catch = [40, -90]", "catch is -90"),
        ("catch = [40, 90]", "catch = []", "empty list"),
        ("catch = [40, 90]", "catch = { min = 90, max = 40 }", "min must be below max"),
        ("catch = [40, 90]", "catch = { min = -1, max = 40 }", "catch is -1"),
        ('table = "team.txt"', 'table = "lost.txt"', "is missing"),
        ('table = "team.txt"', 'function = "mine.py:lin"\nkind = "python"', "did you mean line"),
        (
            'table = "team.txt"',
            'function = "mine.py:reads_ages"\nkind = "python"',
            "reads ages, which no model supplies",
        ),
        ("recruitment_multiplier", "recruitment_multiple", "not a known key; did you mean recruitment_"),
        (
            "recruitment_multiplier = 0.6",
            "recruitment_shift_year = 1990\nrecruitment_multiplier = 2",
            "outside the years",
        ),
        ('indicator = "p_below_b_min"', 'indicator = "p_below_bmin"', "did you mean p_below_b_min"),
        ('indicator = "p_below_b_min"', 'indicator = "p_low_cpue"', "needs its threshold"),
        ("at_most = 0.4", 'scenario = "low"\nat_most = 0.4', "no scenario low"),
        ("sd = 0.2", 'series = "catch_rate"', "no CPUE series catch_rate"),
        ("recruitment_multiplier = 0.6", "male_size_limits = 5.4", "give it in mm"),
        ("trajectories = [2]", "trajectories = [7]", "numbered 1 to 6"),
        ("format = 1", "format = 2", "upgrade"),
    ],
)
def test_a_bad_plan_is_refused_by_line_before_anything_compiles(plan, tmp_path, monkeypatch, old, new, cause):
    line = replace_text(plan, old, new)
    monkeypatch.setattr(jax, "jit", lambda *arguments, **options: pytest.fail("compiled"))
    with pytest.raises(InputError, match=f"^plan.toml, line {line}: .*{cause}"):
        evaluate(plan, tmp_path / "out", run=SMALL_RUN)
    assert not (tmp_path / "out").exists()


def test_a_plan_from_python_takes_numpy_numbers_and_sees_an_edited_helper():
    def plan_with(slope):
        def line(cpue):
            return slope * cpue

        rules = [
            {"kind": "python", "function": lambda cpue: line(cpue)},
            {"kind": "constant", "catch": list(np.arange(2))},
        ]
        return load_plan({"rule": rules})

    assert len(plan_with(1).rules) == 3
    assert plan_with(1).fingerprint == plan_with(1).fingerprint != plan_with(2).fingerprint


def test_a_grid_past_the_limit_is_refused_with_its_size():
    rule = {"kind": "power", "target_catch": range(1000), "target_index": range(1, 1001), "shutdown": [0, 0.1]}
    with pytest.raises(InputError, match=r"2,000,000 rules.*the limit is 20,000"):
        load_plan({"rule": [rule]})


def test_lists_make_a_grid_and_the_teams_table_makes_rules():
    assert [rule.label for rule in load_plan(SMALL_PLAN).rules][1:5] == [
        "constant(catch = 90)",
        "plateau_slope(shutdown = 0.1, plateau_left = 0.5, plateau_right = 0.7, plateau_catch = 50, slope_index = 1, "
        "min_change = 0.05)",
        "plateau_step(shutdown = 0.1, plateau_left = 0.4, plateau_right = 0.7, plateau_catch = 60, step_width = 0.1, "
        'step_height = 0.1, min_change = 0.05, max_change = 0.5, latent_year = "asymmetric")',
        "power(target_catch = 45, target_index = 0.6, max_change = 0.25)",
    ]


def with_named_columns_reversed(rows):
    lines = [" ".join(reversed(row.split())) for row in rows.split("\n")]
    return "\n".join(["p10 p9 p8 p7 p6 p5 p4 p3 p2 type", *lines])


@pytest.mark.parametrize(
    "reformat",
    [
        lambda rows: rows.replace(" ", "\t"),
        lambda rows: rows.replace(" ", "\t").replace(".", ","),
        lambda rows: rows.replace(" ", ","),
        lambda rows: rows.replace(" ", " , "),
        lambda rows: rows.replace(" ", ";").replace(".", ","),
        lambda rows: "Rules of 2015\n\n" + rows.replace(" ", "   ").replace("\n", " # a note\r\n"),
        with_named_columns_reversed,
    ],
)
def test_the_teams_table_reads_however_it_was_saved(plan, reformat):
    table = plan.with_name("team.txt")
    _, _, rows = table.read_text().partition("\n")
    table.write_text(reformat(rows))
    assert load_plan(plan).fingerprint == load_plan(SMALL_PLAN).fingerprint


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [("3 0.1", "5 0.1", "3 for a slope rule"), ("0.5 0.7 50", "0.8 0.7 50", "out of order"), ("1.0 0 ", "1.0 ", "p10")],
)
def test_a_bad_row_of_the_teams_table_is_named(plan, old, new, cause):
    replace_text(plan.with_name("team.txt"), old, new)
    with pytest.raises(InputError, match=f"^team.txt, line 2: .*{cause}"):
        load_plan(plan)


def test_the_copy_of_a_plan_stands_alone_and_an_edited_function_is_another_plan(plan, tmp_path):
    plan.write_text(plan.read_text() + '[[rule]]\nkind = "python"\nfunction = "../plan/mine.py:line"\nslope = [1, 2]\n')
    for position, source in enumerate([plan, *bundled_plans()]):
        copy_folder = tmp_path / str(position)
        write_files(copy_folder, load_plan(source).files, replace=False)
        assert load_plan(copy_folder / "plan.toml").fingerprint == load_plan(source).fingerprint
    replace_text(plan.with_name("mine.py"), "slope * cpue", "slope * cpue + 1")
    assert load_plan(plan).fingerprint != load_plan(tmp_path / "0" / "plan.toml").fingerprint
