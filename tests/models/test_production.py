"""The production model, against plain equations, closed forms and simulated data."""

import jax
import numpy as np
import pandas as pd
import pytest
from numpyro.infer.util import log_density
from scipy import optimize, stats

from lobster_assess import fit, init, numpyro_model, simulate
from lobster_assess.compute.compilation import compiled
from lobster_assess.inference import reparameterisation
from lobster_assess.models.production.model import ProductionModel
from lobster_assess.stock.files.loader import load_stock
from tests.support.production import CATCH, TRUTH, YEARS, plain_biomass, produced, write_stock
from tests.support.stocks import change, edit_table


def test_against_the_plain_equations(tmp_path):
    model = ProductionModel(load_stock(write_stock(tmp_path)))
    biomass = plain_biomass(TRUTH)
    cpue = pd.read_csv(tmp_path / "data.csv").cpue.to_numpy()
    q = np.exp(TRUTH["ln_q_cpue"])
    sigma = TRUTH["sigma_cpue"]
    outputs = compiled(model.outputs)(TRUTH, model.data).quantities
    z = np.log(cpue / q / biomass[:-1]) / sigma + sigma / 2
    robust = np.log(sigma * cpue * np.sqrt(2 * np.pi) / (np.exp(-(z**2) / 2) + 0.01)).sum()
    assert compiled(model.terms)(TRUTH, model.data).likelihoods["cpue"] == pytest.approx(robust)
    np.testing.assert_allclose(outputs["vulnerable_biomass"], biomass)
    deviations = np.diff(cpue / q) + CATCH[:-1] - produced(biomass[:-2], TRUTH)
    np.testing.assert_allclose(outputs["production_deviation"], deviations)
    peak = optimize.minimize_scalar(lambda b: -produced(b, TRUTH), bounds=(1, 8000))
    assert (outputs["B_msy"], outputs["MSY"], outputs["B_min"]) == pytest.approx((peak.x, -peak.fun, cpue.min() / q))

    change(tmp_path, {"indices.cpue.likelihood": "lognormal"})
    other = TRUTH | {"r": 0.3}
    with jax.enable_x64(True):
        ours = [log_density(numpyro_model(tmp_path), (), {}, values)[0] for values in (TRUTH, other)]
    plain = [
        stats.lognorm.logpdf(cpue, sigma, scale=q * plain_biomass(values)[:-1] * np.exp(-(sigma**2) / 2)).sum()
        for values in (TRUTH, other)
    ]
    assert float(ours[0] - ours[1]) == pytest.approx(plain[0] - plain[1])


def test_a_proxy_is_one_to_one_and_carries_its_jacobian():
    def rising(x):
        return x + jax.numpy.tanh(3 * x) + 0.02 * x**3

    def there_and_back(original):
        there, forward_slope = jax.value_and_grad(lambda x: reparameterisation.forward(rising, x))(original)
        back, slopes = jax.jvp(lambda x: reparameterisation.inverse(rising, x), (there,), (1.0,))
        return back, slopes.value, forward_slope

    original = np.linspace(-4, 4, 9)
    back, slope, forward_slope = compiled(jax.vmap(there_and_back))(original)
    np.testing.assert_allclose(back.value, original, atol=1e-9)
    np.testing.assert_allclose([np.exp(back.log_jacobian), slope], [1 / forward_slope] * 2, rtol=1e-6)


@pytest.mark.study
def test_process_error_and_exploitation_rates_recover_simulated_values(tmp_path):
    truth = TRUTH | {"sigma_rate": 0.1}
    design = write_stock(tmp_path / "design")
    edit_table(design / "data.csv", lambda rows: rows.assign(rate=0.05))
    changes = {"production.process_error": True, "production.start": "exploitation_rate"}
    changes |= {"indices.cpue": {"likelihood": "lognormal"}}
    changes |= {"indices.rate": {"kind": "exploitation_rate", "likelihood": "lognormal"}}
    changes |= {"parameters.process_sd": {"fixed": 0.2}, "parameters.sigma_rate": {"fixed": 0.1}}
    changes |= {"parameters.process_deviation": {"initial": 0, "lower": -2, "upper": 2}}
    stated = pd.DataFrame({"name": list(truth), "value": list(truth.values())})
    stock = simulate(change(design, changes), tmp_path / "stock", truth=stated, quiet=True)
    true = pd.read_csv(stock / "truth.csv", index_col="name").value
    factors = np.exp(true.filter(like="process_deviation").to_numpy() - 0.02)
    biomass = plain_biomass(truth, factors=factors, first=CATCH[0] / 0.05)
    np.testing.assert_allclose(pd.read_csv(stock / "true_biomass.csv").vulnerable_biomass, biomass, rtol=1e-5)

    result = fit(stock, tmp_path / "out", quiet=True)
    rows = result.table("parameters").query("prior != 'fixed'").join(true, on="name")
    assert (result.converged, result.summary["warnings"], len(rows)) == (True, [], 4 + len(YEARS))
    assert (abs(rows["mode"] - rows.value) < 3 * rows.se).all()
    assert result.summary["mode"]["standard_errors"]["B_current"] < 0.1 * biomass[-1]


@pytest.mark.slow
def test_a_catch_history_that_the_stock_cannot_support_draws_a_warning(tmp_path):
    stock = change(write_stock(tmp_path), {"parameters.B0": {"initial": 1000, "lower": 500, "upper": 1500}})
    summary = fit(stock, tmp_path / "out", quiet=True).summary
    assert any("cannot support its catch history" in warning for warning in summary["warnings"])
    assert np.isfinite(list(summary["mode"]["indicators"].values())).all()


@pytest.mark.slow
def test_a_fit_with_no_recent_index_says_what_it_rests_on(tmp_path):
    stock = change(
        init(tmp_path, "cra6-surplus"),
        dict.fromkeys(("indices.pot", "parameters.ln_q_pot", "parameters.sigma_pot", "projection.resample_years")),
    )
    edit_table(stock / "indices.csv", lambda rows: rows[rows.series == "day"])
    warnings = " ".join(fit(stock, tmp_path / "out", quiet=True).summary["warnings"])
    assert "no index has a value after 1978" in warnings
    assert "rest on that cap" in warnings


@pytest.mark.slow
def test_standard_errors_on_a_very_thin_ridge(tmp_path):
    """The stock only just survives its early catches. With exact data, the covariance follows from the Jacobian."""
    catch, truth = np.r_[np.full(3, 2650.0), np.zeros(37)], TRUTH | {"r": 0.45}
    catch[3:] = produced(plain_biomass(truth, catch[:3])[-1], truth) - 0.01

    def logs(x):
        return np.log(plain_biomass(truth | {"B0": x[0], "r": x[1]}, catch))

    x = np.array([truth["B0"], truth["r"]])
    write_stock(tmp_path, catch, np.exp(logs(x)[:-1]))
    changes = {"indices.cpue.likelihood": "lognormal", "parameters.sigma_cpue": {"fixed": 0.1}}
    change(tmp_path, changes | {"parameters.ln_q_cpue": {"initial": 0.5, "lower": -5, "upper": 5}})
    slopes = np.column_stack([logs(x + 1e-20j * step).imag / 1e-20 for step in np.eye(2)])
    root = np.linalg.pinv(np.column_stack([slopes[:-1], np.ones(len(catch))]) / 0.1)[:2]
    result = fit(tmp_path, tmp_path / "out", quiet=True)
    errors = result.table("parameters").set_index("name").se[["B0", "r"]]
    np.testing.assert_allclose(errors, np.linalg.norm(root, axis=1), rtol=0.01)
    current = result.table("indicators").set_index("name").loc["B_current"]
    assert current.se / current["mode"] == pytest.approx(np.linalg.norm(slopes[-1] @ root), rel=0.01)
