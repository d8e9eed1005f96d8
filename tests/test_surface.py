"""The two promises: programs keep working, and stored data keeps opening."""

import re
import shutil
from pathlib import Path

import pytest

from lobster_assess import InputError, Result, advise, check, evaluate, project, report, review
from lobster_assess.mse.plans.plan import load_plan
from lobster_assess.results.run_folder import RunFolder
from tests.support.stocks import PRODUCTION_RUN, SAMPLES, SMALL_RUN
from tests.support.surface import PINNED, layout_of, surface

RESULTS = sorted(path.parent for path in SAMPLES.glob("*/summary.json"))
DOCS = Path(__file__).parents[1] / "docs"


def test_the_surface_is_the_pinned_one():
    pinned, now = set(PINNED.read_text(encoding="utf-8").splitlines()), set(surface())
    assert not pinned - now, "A release has these, so they must stay."
    assert not now - pinned, f"These would be kept for good. If that is meant, add them to {PINNED.name}."


def test_the_docs_name_all_of_the_surface():
    text = " ".join(path.read_text(encoding="utf-8") for path in DOCS.glob("*.md"))
    code = " ".join(re.findall(r"```.*?```|`[^`]+`", text, re.DOTALL))
    known = {*re.findall(r"[\w-]+", code)}
    known |= {flag[2:].replace("-", "_") for flag in known if flag.startswith("--")}  # As keywords.
    named = (re.split(r" = | \(", line)[0] for line in surface() if line[-1] not in ",.")
    assert [line for line in named if re.split(r"[ .]", line.strip("[].").replace("[", ""))[-1] not in known] == []


@pytest.mark.parametrize("folder", RESULTS, ids=lambda path: path.name)
def test_a_stored_result_opens_whole(folder, tmp_path):
    result = Result(folder)
    tables = [Path(name).stem for name in result.summary["files"] if name.endswith(".csv")]
    assert len([result.table(name) for name in tables]) == len([*folder.glob("*.csv"), *folder.glob("tables/*")]) > 0
    assert result.summary["name"] in report(folder, out=tmp_path).read_text(encoding="utf-8")
    drawn = {path.relative_to(tmp_path).as_posix() for path in tmp_path.glob("figures/*")}
    assert drawn >= {name for name in result.summary["files"] if name.startswith("figures/")}


@pytest.mark.parametrize(
    ("stock", "run"),
    [("stock", SMALL_RUN), ("production-stock", PRODUCTION_RUN), ("general-stock", SAMPLES / "general-run")],
)
def test_a_stored_stock_is_still_the_one_that_was_run(stock, run):
    assert check(SAMPLES / stock)["tables"] == check(run / "inputs")["tables"]
    assert RunFolder(run).stock().fingerprint == Result(run).summary["inputs"]["fingerprint"]


@pytest.mark.parametrize("prefix", ["", "production-", "age-"])
def test_a_stored_plan_is_still_the_one_that_was_evaluated(prefix):
    evaluation = SAMPLES / f"{prefix}evaluation"
    for plan in (SAMPLES / f"{prefix}plan", evaluation / "inputs"):
        assert load_plan(plan / "plan.toml").fingerprint == Result(evaluation).summary["inputs"]["plan"]
    assert load_plan(evaluation / "leading_rule.toml").rules[0].label == Result(evaluation).summary["leader"]["label"]


def test_a_new_run_has_every_key_column_and_variable_of_the_stored_one(capped):
    traced = {key for key in layout_of(SMALL_RUN) if key.startswith("traces ")}  # Of whichever were slowest.
    assert layout_of(SMALL_RUN) - traced - layout_of(capped) == set()


@pytest.mark.parametrize(
    ("file", "call"),
    [
        ("stock/stock.toml", lambda path: check(path)),
        ("production-stock/stock.toml", lambda path: check(path)),
        ("plan/plan.toml", lambda path: evaluate(path, path.parent / "out", run=SMALL_RUN)),
        ("evaluation/leading_rule.toml", lambda path: advise(path, 1.0)),
        ("production-review-file/review.toml", lambda path: review(PRODUCTION_RUN, path.parent / "out", trials=path)),
        ("run/summary.json", lambda path: project(path.parent)),
        ("run/run.json", lambda path: project(path.parent)),
        ("evaluation/summary.json", lambda path: Result(path.parent)),
        ("production-review/summary.json", lambda path: report(path.parent)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_newer_format_is_refused(file, call, tmp_path):
    path = shutil.copytree((SAMPLES / file).parent, tmp_path / "copy") / Path(file).name
    path.write_text(re.sub(r'(format"? ?[:=]) 1', r"\1 2", path.read_text(encoding="utf-8")), encoding="utf-8")
    with pytest.raises(InputError, match=rf"{path.name}.*format 2 is newer.*upgrade lobster-assess"):
        call(path)
