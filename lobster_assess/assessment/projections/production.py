"""Projections of a production model at given catches. Each draw takes the same step as in the fit.

    B_(y+1) = B_y + factor_y P(B_y) + added_y - C_y

With process error, the factor is lognormal with a mean of 1. Without it, the amounts added are resampled from the
draw's own differences between observed and model production (Breen 2009, New Zealand Fisheries Assessment Report
2009/60).
"""

from typing import NamedTuple

import jax
import numpy as np
import xarray as xr
from jaxtyping import Float

from lobster_assess.assessment.projections.protocol import PROJECTION_AXES
from lobster_assess.assessment.projections.settings import ProjectionSettings
from lobster_assess.compute.arrays import TINY_64, Array, Scalar
from lobster_assess.compute.autoregression import HIGH_AUTOCORRELATION, lag_one_correlation
from lobster_assess.compute.compilation import compiled
from lobster_assess.compute.random_streams import Stream, keyed_normals, resampled
from lobster_assess.io.errors import InputError
from lobster_assess.models.production.dynamics import production, step
from lobster_assess.models.production.model import ProductionModel
from lobster_assess.models.protocol import Values
from lobster_assess.stock.production.parameters import PROCESS_DEVIATIONS
from lobster_assess.stock.production.stock import ProductionStock, production_years

_SETTINGS_OF_LENGTH_MODEL = ("recruitment", "from_settlement", "season_1_share", "reserve")


class ProductionDeviations(NamedTuple):
    """The process error of one year, or with axes, of many. Production is the model's times `factor`, plus `added`."""

    factor: Float[Array, "..."]
    added: Float[Array, "..."]  # In tonnes.


class ProductionProjector:
    """Projects the posterior draws of a production model. It meets the protocol `Projector`.

    Raises `InputError` if the settings ask for something that only the length model has.
    """

    def __init__(self, model: ProductionModel, settings: ProjectionSettings) -> None:
        for name in _SETTINGS_OF_LENGTH_MODEL:
            default = getattr(ProjectionSettings, name)
            if getattr(settings, name) != default:
                raise InputError(f"{name} is given, but a production model has no such thing; leave it out.")
        self._stock = model.stock
        self._settings = settings
        self._years = np.arange(model.settings.years.last + 1, settings.last_year + 1)
        for_each_catch = jax.vmap(self._project_catch, in_axes=(None, None, None, 0))
        for_each_draw = jax.vmap(for_each_catch, in_axes=(0, 0, 0, None))
        self._project = compiled(for_each_draw)

    def __call__(self, draws: xr.Dataset) -> xr.Dataset:
        """Return each projected quantity by chain, draw, size-limited catch and year."""
        samples = draws.stack(sample=("chain", "draw")).transpose("sample", ...)
        values = scalar_values(self._stock, samples)
        catches = np.array(self._settings.size_limited, float)
        paths = self._project(values, samples.B_current.to_numpy(), self._deviations(samples, values), catches)
        shape = (draws.sizes["chain"], draws.sizes["draw"], len(catches), -1)
        return xr.Dataset(
            {name: (PROJECTION_AXES, path.reshape(shape)) for name, path in paths.items()},
            coords={"chain": draws.chain, "draw": draws.draw, "size_limited": catches, "year": self._years},
        )

    def warnings(self, draws: xr.Dataset) -> list[str]:
        """Return a warning if the estimated process error is autocorrelated, which these projections ignore."""
        return process_autocorrelation_warnings(draws)

    def _deviations(self, samples: xr.Dataset, values: Values) -> ProductionDeviations:
        """Return the process error of each draw and future year. All catches see the same."""
        repeat = 0 * samples.draw  # Each draw is projected once.
        keys = np.column_stack([samples.chain, samples.draw, repeat])
        normals = keyed_normals((self._settings.seed,), Stream.PRODUCTION, keys, len(self._years))
        if self._stock.settings.production.process_error:
            sd = values["process_sd"][:, None]
            return ProductionDeviations(factor=np.exp(sd * normals - sd**2 / 2), added=0 * normals)
        past = deviations_to_resample(self._stock, samples, self._stock.settings.projection.resample_years)
        return ProductionDeviations(factor=np.ones_like(normals), added=resampled(past, normals))

    def _project_catch(
        self, values: Values, first_biomass: Array, deviations: ProductionDeviations, size_limited: Scalar
    ) -> dict[str, Float[Array, " year"]]:
        """Return the projected quantities of one draw at one size-limited catch."""
        total_catch = size_limited + (self._settings.unrestricted or 0.0)
        max_exploitation = self._stock.settings.production.max_exploitation

        def one_year(biomass: Array, deviation: ProductionDeviations) -> tuple[Array, dict[str, Array]]:
            """Return next year's biomass and this year's quantities, as the carry and the output of a scan."""
            produced = production(biomass, values) * deviation.factor + deviation.added
            next_biomass, taken = step(biomass, produced, total_catch, max_exploitation)
            return next_biomass, {
                "vulnerable_biomass": biomass,
                "end_biomass": next_biomass,
                "exploitation_rate": taken / biomass,
                "catch_taken": taken * size_limited / (total_catch + TINY_64),
            }

        _, by_year = jax.lax.scan(one_year, first_biomass, deviations)
        return by_year


def scalar_values(stock: ProductionStock, draws: xr.Dataset) -> dict[str, np.ndarray]:
    """Return every parameter that does not vary by year, fixed ones too, with the axes of the draws."""
    values = {}
    for parameter in stock.parameters:
        if parameter.years:
            continue
        if parameter.free:
            values[parameter.name] = draws[parameter.name].to_numpy()
        else:
            values[parameter.name] = np.full(draws.B_current.shape, parameter.initial)
    return values


def deviations_to_resample(
    stock: ProductionStock, draws: xr.Dataset, within: tuple[int, int] | None
) -> Float[np.ndarray, "*draw year"]:
    """Return observed less model production, in tonnes, by draw and year.

    `within` is the first and last year to take, or None for every year in which production was observed.
    """
    return draws.production_deviation.sel(production_year=production_years(stock.observed, within)).to_numpy()


def process_autocorrelation_warnings(draws: xr.Dataset) -> list[str]:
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
