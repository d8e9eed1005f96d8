"""The pages of runs, comparisons and reviews, as a browser shows them."""

import json
import shutil

import pandas as pd
import pytest

from lobster_assess import InputError, Result, report
from lobster_assess.reporting.text.formatting import format_number, format_probability
from tests.support.stocks import PRODUCTION_REVIEW, SMALL_RUN

# Text that would be read as HTML, as a script, as mathematics or as a formula, if it were not escaped.
HOSTILE = "_<b>$\\x$=1+1<script>document.title='run'</script>"


def test_a_runs_page_gives_the_answer_first_and_every_figure_with_its_data(example_run, opened):
    page = opened(example_run / "report.html")
    summary = Result(example_run).summary
    assert "simulated" in page.title()
    assert page.locator("h2").first.inner_text() == "Status"
    assert page.inner_text(".verdict").startswith("Converged")
    assert f"{summary['posterior']['B_current']['median']:,.0f} t" in page.locator("li").first.inner_text()
    drawn = page.evaluate("[...document.querySelectorAll('figure')].map(figure => figure.id)")
    assert len(drawn) == 16
    assert set(drawn) == {path.stem for path in (example_run / "figures").iterdir()}
    assert all((example_run / name).exists() for name in page.locator("figcaption code").all_inner_texts())


def test_a_fits_page_claims_no_posterior(small_fit, opened):
    page = opened(small_fit / "report.html")
    assert "has not been sampled" in page.inner_text(".verdict")
    assert page.locator("#future, #chains").count() == 0


def test_a_rebuilt_report_is_the_same_page(small_fit, tmp_path):
    folder = shutil.copytree(small_fit, tmp_path / "fit")
    (folder / "report.html").write_text("lost")
    assert report(folder).read_bytes() == (small_fit / "report.html").read_bytes()


def test_a_users_text_stays_text_in_a_report_and_a_comparison(small_fit, tmp_path, opened):
    folder = shutil.copytree(SMALL_RUN, tmp_path / "=$_x^$&")
    summary = Result(folder).summary | {"name": HOSTILE, "description": HOSTILE, "warnings": [HOSTILE]}
    (folder / "summary.json").write_text(json.dumps(summary))
    for path in (report(folder), report(folder, small_fit, out=tmp_path / "both")):
        page = opened(path)
        assert HOSTILE in page.inner_text("body")
        assert page.locator("b, script").count() == 0
        assert page.locator(".verdict.failed").count() == 1
    assert page.locator("table").first.locator("th").all_inner_texts() == ["Name", folder.name, small_fit.name]
    assert set(pd.read_csv(tmp_path / "both" / "tables" / "biomass.csv").run) == {f"'{folder.name}", small_fit.name}
    with pytest.raises(InputError, match="--force"):
        report(small_fit, folder, out=tmp_path / "both")
    with pytest.raises(InputError, match="twice"):
        report(folder, folder, out=tmp_path / "twice")


@pytest.mark.slow
def test_a_reviews_page_gives_the_findings_first_and_every_figure_with_its_data(example_review, opened):
    page = opened(example_review.folder / "report.html")
    assert page.locator("h2").first.inner_text() == "Findings"
    assert page.inner_text(".verdict").startswith("All ")
    assert page.locator("figure").count() == 14
    assert all((example_review.folder / name).exists() for name in page.locator("figcaption code").all_inner_texts())


def test_a_trials_name_stays_text_and_a_failed_check_comes_first(tmp_path, opened):
    page = opened(report(PRODUCTION_REVIEW, out=tmp_path))
    assert "=<b>$x$ Schaefer" in page.inner_text("body")
    assert page.locator("b").count() == 0
    assert page.locator(".findings li").first.inner_text().startswith("Mixing. The draws have not mixed")


def test_numbers_and_probabilities_as_text():
    shown = [format_number(value) for value in (2074.13, 14.361, 0.18443, -0.00123, 0, None)]
    assert shown == ["2,074", "14.36", "0.184", "-0.00123", "0", "-"]
    assert [format_probability(share) for share in (0, 0.187, 0.996)] == ["<1%", "19%", ">99%"]
