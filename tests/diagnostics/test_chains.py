from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

from lobster_assess import InputError, review
from lobster_assess.diagnostics.mcmc import classic_tests
from lobster_assess.diagnostics.mcmc.chains import review_chains
from lobster_assess.diagnostics.mcmc.divergences import review_divergences
from lobster_assess.diagnostics.mcmc.draw_tables import read_draw_table
from lobster_assess.inference.mcmc import draw_statistics
from tests.support import team

CODA = Path(__file__).parents[1] / "support" / "coda"


@pytest.mark.parametrize("row", [*pd.read_csv(CODA / "expected.csv").itertuples()], ids="{0.name} {0.chain}".format)
def test_the_classic_tests_give_the_values_of_coda(row):
    every = read_draw_table(CODA / "chains.csv").draws
    chain = every[row.name][row.chain - 1]
    assert classic_tests.geweke(chain) == pytest.approx(row.geweke, rel=1e-8)
    expected = (row.p, row.start - 1, row.half_width)
    assert classic_tests.heidelberger_welch(chain) == pytest.approx(expected, abs=1e-5, nan_ok=True)
    assert classic_tests.raftery_lewis(chain) == pytest.approx((row.burn_in, row.needed, row.dependence), abs=0.005)
    assert classic_tests.brooks_gelman(every[row.name]) == pytest.approx((row.factor, row.limit), rel=1e-8)
    # coda has the number of quantities where Brooks and Gelman have that of chains. Here they are the same.
    assert classic_tests.multivariate_brooks_gelman(np.stack([*every.values()], axis=-1)) == pytest.approx(row.together)


def good_chains():
    random = np.random.default_rng(0)
    draws = {f"x{n}": random.standard_normal((4, 800)) for n in range(12)}
    record = {"energy": random.standard_normal((4, 800)), "diverging": np.zeros((4, 800), bool)}
    return draws | {"B_current": 1000 * np.exp(0.2 * random.standard_normal((4, 800)))}, record


def failures(draws, record):
    sampler = xr.Dataset({name: (("chain", "draw"), own) for name, own in record.items()})
    part = review_chains(draws, list(draws)[:-1], sampler)
    assert len(part.findings) == 5
    return {finding.check: finding for finding in part.findings if not finding.passed}, part.tables


def test_good_chains_pass():
    assert failures(*good_chains())[0] == {}


@pytest.mark.parametrize("creep", [0, 0.001])
def test_a_stuck_chain_is_named_first_with_its_effect(creep):
    draws, record = good_chains()
    draws["x7"][2], draws["B_current"][2] = 2 + creep * np.arange(800), 1500
    found, tables = failures(draws, record)
    assert {"Mixing", "Classic tests of convergence", "Monte Carlo error"} <= set(found)
    assert "a chain drifts for" in found["Classic tests of convergence"].text
    assert set(tables["chain_summary"].query("not mixed").name) == {"x7", "B_current"}
    assert tables["traces"].columns[2] == "x7"
    assert found["Mixing"].effect.changes["B_current"] == pytest.approx(1500 / np.median(draws["B_current"]) - 1)
    assert found["Mixing"].effect.matters == "much"


def test_divergences_are_placed_and_slow_energy_is_caught():
    draws, record = good_chains()
    found, _ = failures(draws, {"diverging": draws["x3"] < -2.3, "energy": record["energy"].cumsum(1)})
    assert set(found) == {"Divergences", "Energy"}
    assert "They lie where x3 is low" in found["Divergences"].text


def test_the_teams_chain_is_flagged_for_the_parameter_that_stayed_on_its_bound(cra5, tmp_path):
    result = review(team.CRA5 / "parampost.out", tmp_path, quiet=True)
    assert not result.converged
    assert result.table("chain_summary").name[0] == "SelectMax1F"
    assert "SelectMax1F" in result.summary["checks"][0]["found"]
    assert result.table("ranks").query("name == 'SelectMax1F'").share.min() == 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2\n3,4\n", "line 1: this is not a table of numbers"),
        ("a,b,note\n1,2,x\n3,x,y\n", "line 3: b is"),
        ("chain,a\n" + "1,2\n" * 30 + "2,3\n" * 25, "30, 25 draws"),
        ("a,b\n" + "1,2\n" * 30, "no column varies"),
    ],
)
def test_a_bad_table_of_draws_is_refused(tmp_path, text, cause):
    (tmp_path / "draws.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        review(tmp_path / "draws.csv", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_leave_one_out_and_quantile_errors_against_closed_forms():
    random = np.random.default_rng(1)
    y = np.append(random.standard_normal(9), 3.0)
    mean = y.mean() + random.standard_normal((4, 2000)) / np.sqrt(10)
    elpd, k = draw_statistics.leave_one_out(stats.norm.logpdf(y, mean[..., None]))
    np.testing.assert_allclose(elpd, stats.norm.logpdf(y, (y.sum() - y) / 9, np.sqrt(1 + 1 / 9)), atol=0.04)
    assert k.max() < 0.5
    # For an observation that holds nine tenths of the information, k is 0.9.
    assert draw_statistics.leave_one_out(stats.norm.logpdf(y.mean(), mean[..., None], 1 / 3))[1][0] > 0.7
    expected = np.sqrt(0.05 * 0.95 / mean.size) / stats.norm.pdf(1.645) / np.sqrt(10)
    assert draw_statistics.quantile_errors({"mean": mean}, 0.05)[0] == pytest.approx(expected, rel=0.3)


def test_power_scaling_moves_only_what_the_density_bears_on():
    near, apart = np.random.default_rng(2).standard_normal((2, 4, 1000))
    found = draw_statistics.power_sensitivity({"near": near, "apart": apart}, -((near - 2) ** 2) / 2)
    assert found[0] > 0.2
    assert found[1] < 0.05


def test_divergences_are_placed_by_the_draws_that_were_discarded_and_never_by_one_draw():
    draws, record = good_chains()
    record["diverging"][0, 0] = True
    places, finding = review_divergences(draws, record["diverging"], [])
    assert places.empty

    discarded = {name: values[:, :600] for name, values in draws.items()} | {"diverging": draws["x3"][:, :600] < -2.5}
    places, finding = review_divergences(draws, record["diverging"], [discarded])
    count = discarded["diverging"].sum()
    assert finding.passed
    assert f"2,400 draws were discarded, as {count} of them diverged. They lie where x3 is low." in finding.text
    assert places.iloc[0][["name", "divergences"]].tolist() == ["x3", count + 1]
