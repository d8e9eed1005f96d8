"""Iterative reweighting: to an SDNR of 1, and by Francis's method of mean sizes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from lobster_assess.compute.threads import in_threads
from lobster_assess.diagnostics.base_case import BaseCase
from lobster_assess.diagnostics.findings import LEVEL, Finding, Part, data_name
from lobster_assess.diagnostics.fit import residual_statistics as statistics
from lobster_assess.diagnostics.refits.refitter import Fit, FitError
from lobster_assess.diagnostics.refits.variants import Variant, setting, with_settings
from lobster_assess.diagnostics.schema import REWEIGHTINGS
from lobster_assess.results.layout import REWEIGHTED
from lobster_assess.stock.files.writer import stock_files
from lobster_assess.stock.schema import LENGTHS, SEXES, TAGS
from lobster_assess.stock.stock import Stock

_MOST_STEPS, _SETTLED, _LARGEST_STEP, _FEWEST = 12, 0.01, 3.0, 5
_RUNAWAY = 0.1  # Of the SD that the first fit's residuals have.
_SMALLEST_SD = 0.5  # Of the residuals of mean size. The weight would then rise fourfold.
_LARGEST_SD = 1.3  # Of the residuals of mean size. The weight would then fall by two fifths.
_OF_SEXES = tuple(f"length_frequencies.{sex}.weight" for sex in SEXES)


class Dial(NamedTuple):
    """A setting, the residuals that judge it, and the power of their SD that it is multiplied by."""

    key: str
    residuals: pd.Series
    power: int


def _of_sexes(stock: Stock, rows: pd.DataFrame) -> Iterator[Dial]:
    """A Dirichlet-multinomial estimates its own weight."""
    likelihood = stock.settings.length_frequencies.likelihood
    for sex, own in rows.query("n > 0").replace({"sex": {"female": "mature_female"}}).groupby("sex", sort=False):
        if likelihood != "dirichlet_multinomial" and len(own) >= _FEWEST:
            yield Dial(f"length_frequencies.{sex}.weight", own.residual, -1 if likelihood == "normal" else -2)


def _by_sdnr(fit: Fit) -> Iterator[Dial]:
    """A data set whose SD the model estimates is left as it is."""
    stock, free = fit.variant.stock, {p.name for p in fit.variant.stock.parameters if p.free}
    for name, own in statistics.by_data_set(fit.tables).items():
        if len(own) < _FEWEST:
            continue
        if not isinstance(stock, Stock):
            yield from [Dial(f"parameters.sigma_{name}.fixed", own, 1)] * (f"sigma_{name}" not in free)
        elif name == LENGTHS:
            yield from _of_sexes(stock, fit.tables["fit_lengths"])
        elif name == statistics.SEX_RATIO:
            if stock.settings.length_frequencies.likelihood == "multinomial":
                yield Dial("length_frequencies.sex_ratio_weight", own, -2)
        elif name != TAGS:
            yield Dial(f"indices.{name}.weight", own, -1)
        elif not any(known.startswith(("growth_cv", "growth_min_sd", "tag_sd")) for known in free):
            yield Dial("tags.weight", own, -1)


def _by_francis(fit: Fit) -> Iterator[Dial]:
    if isinstance(stock := fit.variant.stock, Stock) and "fit_mean_lengths" in fit.tables:
        yield from _of_sexes(stock, statistics.of_mean_sizes(fit.tables))


_METHODS = {"sdnr": _by_sdnr, "francis": _by_francis}


def review_weights(base: BaseCase) -> tuple[Part, dict[str, Variant]]:
    """Also the reweighted stocks, as trials."""
    methods, part, trials = [name for name, dials in _METHODS.items() if any(dials(base.fit))], Part(), {}
    if not methods:
        return Part(notes=["The model estimates the spread of all its data, so nothing was reweighted."]), {}
    found = dict(zip(methods, in_threads(lambda method: _iterate(base, method), methods), strict=True))
    for method, (fit, steps) in found.items():
        title, last = REWEIGHTINGS[method], steps[steps.step == steps.step.max()]
        if isinstance(fit, FitError):
            part.failures.append(f"{title}: {fit}.")
            continue
        left = (dial.key for dial in _METHODS[method](base.fit) if dial.key not in set(steps.name))
        for key in dict.fromkeys("a weight of lengths" if key in _OF_SEXES else key for key in left):
            text = (
                f"{key} would rise without limit, as the model can fit those data exactly. Such weights stay as stated."
            )
            part.notes.append(f"{title}: {text}")
        if (abs(last.sd - 1) > _SETTLED).any():
            part.notes.append(
                f"{title}: the weights had not settled after {_MOST_STEPS} steps. Those written are the last."
            )
        trials[title] = fit.variant
        part.files |= {f"{REWEIGHTED}/{method}/{name}": text for name, text in stock_files(fit.variant.stock).items()}
    part.tables["weights"] = pd.concat(steps for _, steps in found.values())
    if "francis" in found:
        part.findings += _findings(base, found["francis"][0])
        if all(statistics.sdnr(dial.residuals) < _SMALLEST_SD for dial in _by_francis(base.fit)):
            part.notes.append(
                "The length frequencies have far less weight than their scatter supports, so intervals may be wider "
                f"than they need be. Consider running the stock in {REWEIGHTED}/francis."
            )
    return part, trials


def _iterate(base: BaseCase, method: str, frozen: tuple[str, ...] = ()) -> tuple[Fit | FitError, pd.DataFrame]:
    """A weight runs away if the model can fit its data exactly. The iteration then starts again without it.

    The sexes are measured in the same samples, so if the weight of one is left as stated, so are the others'.
    """
    fit: Fit | FitError = base.fit
    rows, first = [], dict[str, float]()
    for step in range(_MOST_STEPS + 1):
        if isinstance(fit, FitError):
            break
        stock, changes, spreads = fit.variant.stock, {}, []
        for key, residuals, power in (dial for dial in _METHODS[method](fit) if dial.key not in frozen):
            spreads.append(sd := statistics.sdnr(residuals))
            shrunk = (setting(stock, key) / setting(base.stock, key)) ** (1 / power)
            if sd < 1 - _SETTLED and shrunk < _RUNAWAY * min(first.setdefault(key, sd), 1):
                return _iterate(base, method, (*frozen, *(_OF_SEXES if key in _OF_SEXES else [key])))
            changes[key] = float(f"{setting(stock, key) * np.clip(sd, 1 / _LARGEST_STEP, _LARGEST_STEP) ** power:.4g}")
            rows.append((method, step, key, setting(stock, key), sd, changes[key]))
        if step == _MOST_STEPS or np.allclose(spreads, 1, rtol=0, atol=_SETTLED):
            break
        fit = base.refitter.attempt(Variant(with_settings(stock, changes)), [fit.point])
    return fit, pd.DataFrame(rows, columns=["method", "step", "name", "weight", "sd", "next_weight"])


def _findings(base: BaseCase, reweighted: Fit | FitError) -> Iterator[Finding]:
    dials = list(_by_francis(base.fit))
    for key, residuals, power in dials:
        name, sd, weight = data_name(LENGTHS, key.split(".")[1]), statistics.sdnr(residuals), setting(base.stock, key)
        failed = sd > _LARGEST_SD and statistics.chance_of_spread(residuals) < LEVEL / len(dials)
        found = f"The {name} have too much weight. " * bool(failed)
        found += (
            f"Mean sizes {'' if failed else f'of {name} '}scatter {sd:.2f} times as widely as a weight of "
            f"{weight:g} implies, "
        )
        found += f"so Francis's method gives {weight * sd**power:.3g}."
        found += " They have far less weight than they could bear." * bool(sd < _SMALLEST_SD)
        effect = base.effect(REWEIGHTINGS["francis"], reweighted) if failed else None
        yield Finding("Weight of length frequencies", name, not failed, found, effect)
