"""`posterior.nc`: the draws, in the layout that ArviZ opens."""

from typing import Final

import xarray as xr

from lobster_assess._errors import Place
from lobster_assess._files import replacing
from lobster_assess.inference.kernel import Draw
from lobster_assess.runs.folder import FORMAT, POSTERIOR, RunFolder, damaged

_ENGINE: Final = "h5netcdf"


def write_posterior(folder: RunFolder, posterior: xr.Dataset, state: xr.Dataset, draws: Draw) -> None:
    """`state` is what projections and evaluations need of each draw."""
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
    tree = xr.DataTree.from_dict({"posterior": posterior, "sample_stats": sample_stats, "state": state})
    tree.attrs["format"] = FORMAT
    with replacing(folder.path / POSTERIOR) as scratch:
        tree.to_netcdf(scratch, engine=_ENGINE)


def read_draws(folder: RunFolder) -> xr.Dataset:
    """The posterior and the state together."""
    if "posterior" not in folder.summary():
        raise Place(str(folder.path)).error("this folder holds the mode alone; sample it with run first.")
    return _read(folder, "posterior", "state")


def read_sampler_record(folder: RunFolder) -> xr.Dataset:
    return _read(folder, "sample_stats")


def _read(folder: RunFolder, *groups: str) -> xr.Dataset:
    path = folder.path / POSTERIOR
    try:
        return xr.merge([xr.load_dataset(path, group=group, engine=_ENGINE) for group in groups])
    except (OSError, ValueError, KeyError):
        raise damaged(path) from None
