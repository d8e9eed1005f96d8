"""The NetCDF files: `posterior.nc`, in the layout that ArviZ opens, and `trajectories.nc`."""

from collections.abc import Sequence
from typing import Final

import xarray as xr

from lobster_assess.inference.mcmc.nuts_kernel import Draw
from lobster_assess.io.errors import Place
from lobster_assess.results.layout import FORMAT, POSTERIOR, damaged
from lobster_assess.results.run_folder import RunFolder

_ENGINE: Final = "h5netcdf"
_DISCARDED = "discarded_{}"


def posterior_file(posterior: xr.Dataset, state: xr.Dataset, draws: Draw, discarded: Sequence[xr.Dataset]) -> bytes:
    """`state` is what projections and evaluations need of each draw. `discarded` has the draws before each restart."""
    statistics = {
        "lp": -draws.potential,
        "energy": draws.energy,
        "diverging": draws.diverging,
        "n_steps": draws.steps,
        "step_size": draws.step_size,
        "acceptance_rate": draws.acceptance,
    }
    sample_stats = xr.Dataset(
        {name: (("chain", "draw"), values) for name, values in statistics.items()},
        coords={"chain": posterior.chain, "draw": posterior.draw},
    )
    groups = {"posterior": posterior, "sample_stats": sample_stats, "state": state}
    groups |= {_DISCARDED.format(number): part for number, part in enumerate(discarded, 1)}
    tree = xr.DataTree.from_dict(groups)
    tree.attrs["format"] = FORMAT
    return bytes(tree.to_netcdf(engine=_ENGINE))


def trajectories_file(paths: xr.Dataset) -> bytes:
    return bytes(paths.assign_attrs(format=FORMAT).to_netcdf(engine=_ENGINE))


def read_draws(folder: RunFolder) -> xr.Dataset:
    """The posterior and the state together."""
    if "posterior" not in folder.summary():
        raise Place(str(folder.path)).error("this folder holds the mode alone; sample it with run first.")
    return _read(folder, "posterior", "state")


def read_sampler_record(folder: RunFolder) -> xr.Dataset:
    return _read(folder, "sample_stats")


def read_discarded(folder: RunFolder) -> list[xr.Dataset]:
    """Return the draws that came before each restart of the sampler, each with `diverging`."""
    restarts = folder.summary()["convergence"].get("restarts", ())
    return [_read(folder, _DISCARDED.format(number)) for number in range(1, len(restarts) + 1)]


def _read(folder: RunFolder, *groups: str) -> xr.Dataset:
    path = folder.file(POSTERIOR)
    try:
        return xr.merge([xr.load_dataset(path, group=group, engine=_ENGINE) for group in groups])
    except (OSError, ValueError, KeyError):
        raise damaged(path) from None
