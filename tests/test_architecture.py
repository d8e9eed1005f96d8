"""The four additions that docs/architecture.md shows, made to a copy of the package."""

import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from lobster_assess import Result
from tests.support.docs import ROOT, blocks
from tests.support.stocks import change

PLAN = {
    "years": 6,
    "futures": 2,
    "production": {"B0": 5000, "r": 0.4, "shape": 1, "q": 0.001, "first_biomass": 2000},
    "depensation": {"half_survival_biomass": 100},
    "observation": {"sd": 0},
    "catches": {"first_limit": 100},
    "rule": [{"kind": "capped", "slope": 100, "cap": 240}],
}


def apply(diff, folder):
    changes = diff.split("--- ")[1:]
    assert 1 <= len(changes) <= 2
    for name, *lines in (own.splitlines(keepends=True) for own in changes):
        path = folder / name.strip()
        old, new = ("".join(line[1:] for line in lines if line[0] in marks) for marks in (" -", " +"))
        text = path.read_text(encoding="utf-8") if old else ""
        assert text.count(old) == 1
        path.write_text(text.replace(old, new), encoding="utf-8")


@pytest.mark.slow
def test_a_rule_a_statistic_a_likelihood_and_an_operating_model_each_take_one_or_two_files(small, tmp_path):
    shutil.copytree(ROOT / "lobster_assess", tmp_path / "lobster_assess", ignore=shutil.ignore_patterns("__pycache__"))
    for block in blocks(ROOT / "docs" / "architecture.md"):
        apply(block.text, tmp_path)
    change(small, {"tags.likelihood": "student"})
    script = f"import lobster_assess as la; la.fit('stock', 'fit', tags_only=True); la.evaluate({PLAN}, 'rules')"
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)

    tags, fitted = Result(tmp_path / "fit").table("fit_tags"), Result(tmp_path / "fit").summary["mode"]["likelihoods"]
    densities = stats.t.logpdf(tags.observed, 4, tags.predicted, tags.sigma) - stats.t.logpdf(0, 4)
    assert fitted["tags"] == pytest.approx(-densities.sum())

    biomass, limits = 2000, [100]
    for _ in range(PLAN["years"]):
        limits.append(min(biomass / 10, 240))
        biomass = (biomass + 0.4 * biomass * (1 - biomass / 5000) - limits[-2]) * biomass / (biomass + 100)
    (found,) = Result(tmp_path / "rules").table("rules").itertuples()
    assert limits[1] < limits[-1] == found.max_catch == 240
    assert (found.mean_catch, found.final_biomass) == pytest.approx((np.mean(limits[1:]), biomass))


def test_every_file_that_the_docs_and_the_code_point_to_exists():
    files = [path.as_posix() for path in ROOT.glob("[!.]*/**/*.py")]
    pages = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("lobster_assess/**/*.py")]
    named = {
        name for page in pages for name in re.findall(r"`([a-z_]+/[a-z_/]+\.py)`", page.read_text(encoding="utf-8"))
    }
    assert len(named) > 20
    assert [name for name in sorted(named) if not any(file.endswith(f"/{name}") for file in files)] == []
