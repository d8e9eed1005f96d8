"""Projects each draw of a production model at given catches, through the step that the fit took."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import numpy as np
import xarray as xr

from lobster_assess.assessment.projections.settings import Outlook
from lobster_assess.compute.autoregression import HIGH_AUTOCORRELATION, lag_one_correlation
from lobster_assess.compute.compilation import compiled
from lobster_assess.compute.random_streams import Stream, keyed_normals, resampled
from lobster_assess.io.errors import InputError
from lobster_assess.models.production.dynamics import production, step
from lobster_assess.models.production.model import ProductionModel
from lobster_assess.stock.production.stock import PROCESS_DEVIATIONS, ProductionStock, production_years


class Deviations(NamedTuple):
    """A year's production is the model's times `factor`, plus `added`."""

    factor: Any
    added: Any


def scalar_values(stock: ProductionStock, draws: xr.Dataset) -> dict[str, np.ndarray]:
    """Every scalar parameter, fixed ones too, with the axes of the draws."""
    return {
        p.name: draws[p.name].to_numpy() if p.free else np.full(draws.B_current.shape, p.initial)
        for p in stock.parameters
        if not p.years
    }


def deviations_to_resample(stock: ProductionStock, draws: xr.Dataset, within: tuple[int, int] | None) -> np.ndarray:
    """Observed less model production, by draw and year."""
    return draws.production_deviation.sel(production_year=production_years(stock.observed, within)).to_numpy()


def ignored_process_autocorrelation(draws: xr.Dataset) -> list[str]:
    """Return a warning if the estimated process error has come in runs, for a future that draws it independently."""
    if PROCESS_DEVIATIONS not in draws:
        return []
    rho = float(np.median(lag_one_correlation(draws[PROCESS_DEVIATIONS].to_numpy())))
    if rho < HIGH_AUTOCORRELATION:
        return []
    return [
        f"The process deviations have a lag-1 correlation of {rho:.2f}, but future ones are drawn independently. That "
        "understates the risk from a run of poor years. Try rules in a plan with production.process_autocorrelation."
    ]


class ProductionProjector:
    def __init__(self, model: ProductionModel, outlook: Outlook) -> None:
        trials = ("recruitment", "from_settlement", "season_1_share", "reserve")
        if given := [name for name in trials if getattr(outlook, name) != getattr(Outlook, name)]:
            raise InputError(f"{given[0]} is given, but a production model has no such thing; leave it out.")
        self._stock, self._outlook = model.stock, outlook
        self._years = np.arange(model.settings.years.last + 1, outlook.last_year + 1)
        self._project = compiled(jax.vmap(jax.vmap(self._one_future, (None, None, None, 0)), (0, 0, 0, None)))

    def __call__(self, draws: xr.Dataset) -> xr.Dataset:
        flat, settings = draws.stack(sample=("chain", "draw")).transpose("sample", ...), self._stock.settings
        values, keys = scalar_values(self._stock, flat), np.column_stack([flat.chain, flat.draw, 0 * flat.draw])
        normals = keyed_normals((self._outlook.seed,), Stream.PRODUCTION, keys, len(self._years))
        if settings.production.process_error:
            sd = values["process_sd"][:, None]
            deviations = Deviations(np.exp(sd * normals - sd**2 / 2), 0 * normals)
        else:
            known = deviations_to_resample(self._stock, flat, settings.projection.resample_years)
            deviations = Deviations(np.ones_like(normals), resampled(known, normals))
        catches = np.array(self._outlook.size_limited, float)
        paths = self._project(values, flat.B_current.to_numpy(), deviations, catches)
        shape = (draws.sizes["chain"], draws.sizes["draw"], len(catches), -1)
        return xr.Dataset(
            {name: (("chain", "draw", "size_limited", "year"), path.reshape(shape)) for name, path in paths.items()},
            coords={"chain": draws.chain, "draw": draws.draw, "size_limited": catches, "year": self._years},
        )

    def warnings(self, draws: xr.Dataset) -> list[str]:
        """Return what these projections ignore of the draws."""
        return ignored_process_autocorrelation(draws)

    def _one_future(self, values: Mapping[str, Any], first: Any, deviations: Deviations, catch: Any) -> dict[str, Any]:
        sought, cap = catch + self._outlook.unrestricted, self._stock.settings.production.max_exploitation

        def year(biomass: Any, now: Deviations) -> tuple[Any, dict[str, Any]]:
            following, taken = step(biomass, production(biomass, values) * now.factor + now.added, sought, cap)
            return following, {
                "vulnerable_biomass": biomass,
                "end_biomass": following,
                "exploitation_rate": taken / biomass,
                "catch_taken": taken * catch / (sought + 1e-100),
            }

        return jax.lax.scan(year, first, deviations)[1]
