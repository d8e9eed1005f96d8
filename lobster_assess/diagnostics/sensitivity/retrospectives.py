"""Retrospective analysis: refits with the last years of data peeled off, and Mohn's rho.

    rho = mean over peels of (peel's latest biomass / base case's biomass in that year - 1)

Mohn (1999), ICES Journal of Marine Science 56: 473-488.
"""

import copy
from collections.abc import Mapping, Sequence

import pandas as pd

from lobster_assess.assessment.derived_quantities import DerivedQuantities
from lobster_assess.compute.arrays import Array
from lobster_assess.compute.threads import in_threads
from lobster_assess.diagnostics.base_case import BaseCase
from lobster_assess.diagnostics.by_model.table import model_specifics
from lobster_assess.diagnostics.data_sets import measures_stock_size
from lobster_assess.diagnostics.findings import Effect, Finding, ReviewPart
from lobster_assess.diagnostics.refits.variant_fit import FitFailure, VariantFit
from lobster_assess.diagnostics.refits.variants import Peel, Variant
from lobster_assess.diagnostics.sensitivity.hindcasts import review_hindcasts
from lobster_assess.models.length.model import LengthModel
from lobster_assess.stock.base_stock import BaseStock

_FEWEST_YEARS = 3  # Of data, in any peel.

# The rule of thumb for long-lived species of Hurtado-Ferro et al. (2015), ICES Journal of Marine Science 72: 99-110.
_LOWEST_RHO = -0.15
_HIGHEST_RHO = 0.2


def review_retrospectives(base: BaseCase, count: int) -> ReviewPart:
    """Fit up to `count` peels, and return the checks of retrospective pattern and of hindcast skill."""
    peels = make_peels(base.stock, base.observations.rows, count)
    part = ReviewPart(notes=_notes_on_peels(base, peels, count))

    fits = {}  # By the last year of the peel.
    outcomes = in_threads(base.refitter.try_fit, [peel.variant for peel in peels])
    for peel, outcome in zip(peels, outcomes, strict=True):
        title = f"The retrospective to {peel.last_year}"
        if isinstance(outcome, FitFailure):
            part.failures.append(f"{title}: {outcome.reason}.")
        else:
            fits[peel.last_year] = outcome
            part.notes += base.notes_on_fit(title, outcome)
    if not fits:
        return part

    rho = _rho_table(base, fits)
    part.tables = {"retrospectives": _trajectory_table(base, fits), "mohns_rho": rho}
    part.findings.append(_check_rho(base, rho))
    part.extend(review_hindcasts(base, [peel for peel in peels if peel.last_year in fits], fits))
    return part


def make_peels(stock: BaseStock, observations: pd.DataFrame, count: int) -> list[Peel]:
    """Return up to `count` peels, each of which lacks one more of the years with data, starting from the last."""
    removable_years = _years_with_data(stock, observations)[_FEWEST_YEARS:]
    removed_years = removable_years[::-1][:count]
    specifics = model_specifics(stock)
    return [specifics.peel(observations, year - 1) for year in removed_years]


def _years_with_data(stock: BaseStock, observations: pd.DataFrame) -> list[int]:
    """Return, in order, the years that have some measure of the stock's size. Tags and settlement are not one."""
    measures = [name for name in observations.data_set.unique() if measures_stock_size(stock, [name])]
    return sorted({int(year) for year in observations.year[observations.data_set.isin(measures)]})


def _notes_on_peels(base: BaseCase, peels: Sequence[Peel], count: int) -> list[str]:
    """Return notes on each way in which the peels fall short of a plain retrospective analysis of `count` years."""
    observations = base.observations.rows
    notes = []
    if len(peels) < count:
        notes.append(
            f"Only {len(peels)} of {count} retrospectives were made, as each keeps {_FEWEST_YEARS} years of data."
        )
    if peels:
        last_data_year = _years_with_data(base.stock, observations)[-1]
        if last_data_year < base.stock.settings.years.last:
            notes.append(
                f"Nothing measures the stock after {last_data_year}, so the retrospectives start from there. They do "
                "not test the years since."
            )
    for peel in peels:
        notes += peel.notes
    if undated := observations.year.isna().sum():
        notes.append(f"{undated:,} tag records have no date, so they stay in every retrospective.")
    if peels and "OFL" in base.fit.values:
        notes.append(
            "The retrospectives compare biomass alone. They give no SSB_msy or OFL, as those are defined by years "
            "that a peel has no data on."
        )
    return notes


def _latest_index(base: BaseCase, trajectory: str, last_year: int) -> int:
    """Return the position in a trajectory of a peel's latest biomass.

    That is at the start of the year after its last, or within its last year if spawners are counted later in the year.
    """
    years_peeled = base.stock.settings.years.last - last_year
    return len(base.fit.values[trajectory]) - 1 - years_peeled


def _trajectory_table(base: BaseCase, fits: Mapping[int, VariantFit]) -> pd.DataFrame:
    """Return the biomass of the base case and of each peel, up to the latest that its data bear on."""
    tables = []
    for last_year, fit in {base.stock.settings.years.last: base.fit, **fits}.items():
        trajectory = fit.biomass_by_year(base.followed.trajectory)
        latest = _latest_index(base, base.followed.trajectory, last_year)
        tables.append(trajectory[: latest + 1].assign(last_year=last_year))
    return pd.concat(tables)


def _rho_table(base: BaseCase, fits: Mapping[int, VariantFit]) -> pd.DataFrame:
    """Return each peel's latest biomass, the base case's for that year, and rho."""
    base_values = {last_year: _base_case_as_measured_in(base, fit.variant) for last_year, fit in fits.items()}
    names = [name for name in ("vulnerable_biomass", "spawning_biomass") if name in base.fit.values]
    rows = []
    for name in names:
        for last_year, fit in fits.items():
            index = _latest_index(base, name, last_year)
            peeled = fit.values[name][index]
            with_all_data = base_values[last_year][name][index]
            rows.append({"name": name, "last_year": last_year, "peeled": peeled, "base": with_all_data})
    table = pd.DataFrame(rows)
    table["difference"] = table.peeled / table.base - 1
    table["rho"] = table.groupby("name").difference.transform("mean")
    return table


def _base_case_as_measured_in(base: BaseCase, peel: Variant) -> Mapping[str, Array]:
    """Return the base case's outputs, with vulnerable biomass under the last selectivity that the peel has."""
    if peel.selectivity_year is None:
        return base.fit.values
    model = copy.copy(base.fit.model)
    assert isinstance(model, LengthModel), "only the length model has a selectivity"
    model.data = model.with_selectivity_held(model.data, peel.selectivity_year, in_history=False)
    return DerivedQuantities(model, like=base.fit.quantities, whole=True).evaluate(base.fit.whole_vector).values


def _check_rho(base: BaseCase, table: pd.DataFrame) -> Finding:
    """Return whether Mohn's rho of the biomass that the review follows is within its limits."""
    trajectory = base.followed.trajectory
    rows = table[table.name == trajectory]
    check = "Retrospective pattern"
    rho = rows.rho.iloc[0]
    text = (
        f"Over {len(rows)} peels, the latest {trajectory.replace('_', ' ')} was on average {abs(rho):.1%} "
        f"{'above' if rho > 0 else 'below'} what later data showed. Mohn's rho is {rho:z.2f} (limits {_LOWEST_RHO} and "
        f"{_HIGHEST_RHO})."
    )
    if _LOWEST_RHO <= rho <= _HIGHEST_RHO:
        return Finding(check=check, passed=True, text=text)
    effect = Effect("If today's estimate is revised in the same way", {base.status_names[0]: 1 / (1 + rho) - 1})
    return Finding(check=check, passed=False, text=text, effect=effect)
