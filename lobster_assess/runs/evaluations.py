"""The result folder of an evaluation of rules."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from lobster_assess._errors import Place
from lobster_assess._files import ELSEWHERE_OR_FORCE, Files, replacing
from lobster_assess.runs.folder import EVALUATION, FORMAT, TRAJECTORIES, ResultFolder


class EvaluationFolder(ResultFolder):
    def claim(self, identity: Mapping[str, Any], inputs: Files, force: bool) -> None:
        held = self._held(force)
        if held is not None and (other := [key for key, value in identity.items() if held.get(key) != value]):
            cause = f"an evaluation with another {other[0]}" if "plan" in held else "results from other inputs"
            raise Place(str(self.path)).error(f"it holds {cause}; {ELSEWHERE_OR_FORCE}")
        self._start(identity, inputs, force)

    def summary(self) -> dict[str, Any]:
        summary = super().summary()
        if summary.get("kind") != EVALUATION:
            raise Place(str(self.path)).error("this folder holds no evaluation; give one that evaluate has written.")
        return summary

    def write_trajectories(self, paths: xr.Dataset) -> None:
        with replacing(self.path / TRAJECTORIES) as scratch:
            paths.assign_attrs(format=FORMAT).to_netcdf(scratch, engine="h5netcdf")
