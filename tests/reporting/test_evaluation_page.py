"""The interactive page of an evaluation, in a browser. Its ranking must agree with that of the Python code."""

import json
import shutil
import tomllib

import numpy as np
import pytest

from lobster_assess import Result, report
from lobster_assess.mse.plans.plan import load_plan
from lobster_assess.mse.selection.utility import SelectionCriteria
from tests.reporting.test_pages import HOSTILE
from tests.support.stocks import SMALL_EVALUATION


@pytest.fixture
def page(example_evaluation, opened):
    """The example evaluation's page, with more than its first rules shown."""
    page = opened(example_evaluation / "report.html")
    page.focus("#more")
    page.keyboard.press("Enter")
    return page


def column(page, number):
    """Return the text in one column of the table of rules, counted from 1."""
    return page.locator(f"#rules tbody td:nth-child({number})").all_inner_texts()


def test_the_page_opens_with_pythons_ranking_in_each_scenario(page, example_evaluation):
    for scenario, rows in Result(example_evaluation).table("rules").groupby("scenario"):
        page.select_option("#scenario", scenario)
        assert column(page, 2) == rows.sort_values("rank").rule.astype(str).tolist()
    assert (
        page.evaluate("new Set(matrix.getContext('2d').getImageData(0, 0, matrix.width, matrix.height).data).size") > 9
    )


def test_sliders_moved_by_keyboard_give_pythons_ranking(page, example_evaluation):
    result = Result(example_evaluation)
    random = np.random.default_rng(0)
    orders = set()
    rows = result.table("rules").query("scenario == 'base'")
    names = list(result.summary["indicators"])
    for _ in range(6):
        objectives = []
        for position, objective in enumerate(result.summary["objectives"]):
            minimum, satiation = sorted(random.integers(0, 11, 2).tolist())
            for slider, tenths in (("minimum", 0), ("satiation", satiation), ("minimum", minimum)):
                for key in ("Home", *["PageUp"] * tenths):
                    page.press(f"#{slider}-{position}", key)
            objectives.append(objective | {"minimum": minimum / 10, "satiation": satiation / 10})
        criteria = SelectionCriteria(
            load_plan({"rule": [{"kind": "constant", "catch": 1}], "objective": objectives}).settings, names
        )
        scaled = criteria.scale_objectives(rows[names].to_numpy()[None])[0]
        order = criteria.order(scaled, rows.passes.to_numpy())
        assert column(page, 2) == [str(index + 1) for index in order]
        assert list(map(float, column(page, 6))) == pytest.approx(criteria.utility(scaled)[order], abs=6e-4)
        orders.add(tuple(order))
    assert len(orders) > 2
    page.press("#reset", "Space")
    assert f"rule {result.summary['leader']['rule']} leads" in page.inner_text("#leader")


def test_the_table_sorts_and_shows_a_rule_from_the_keyboard(page, example_evaluation):
    rows = Result(example_evaluation).table("rules").query("scenario == 'base'").sort_values("mean_catch")
    for direction, order in (("descending", -1), ("ascending", 1)):
        page.press("#rules th:nth-child(7) button", "Enter")
        assert page.get_attribute("#rules th:nth-child(7)", "aria-sort") == direction
        assert column(page, 2) == rows.rule.astype(str).tolist()[::order]
    page.press("[aria-label='Show rule 21']", "Enter")
    assert page.evaluate("document.activeElement.ariaLabel") == "Show rule 21"
    assert load_plan(tomllib.loads(page.inner_text("#chosen-plan"))).rules[0].label == rows.set_index("rule").label[21]


def test_a_stored_evaluation_is_drawn_again_and_users_text_stays_text(tmp_path, opened):
    folder = shutil.copytree(SMALL_EVALUATION, tmp_path / "stored")
    hostile = "</script>" + HOSTILE
    for file in ("rules.csv", "tables/fans.csv"):
        (folder / file).write_text((folder / file).read_text().replace("low recruitment", hostile))
    summary = Result(folder).summary
    summary["scenarios"][1]["name"] = hostile
    summary["plan"]["name"] = hostile
    (folder / "summary.json").write_text(json.dumps(summary))
    page = opened(report(folder))
    page.press("[aria-label='Show rule 2']", "Enter")
    assert hostile in page.inner_text("#chosen-fails")
    assert (page.locator("b").count(), page.locator("script").count()) == (0, 2)
