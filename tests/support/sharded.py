"""Checks that need several devices. Run as a module, with JAX_NUM_CPU_DEVICES set, since JAX reads that once."""

import sys
import tempfile
from functools import partial

import jax
import numpy as np
import pandas as pd

from lobster_assess import evaluate
from lobster_assess.compute.compilation import for_devices
from lobster_assess.inference.density import Density
from lobster_assess.inference.mcmc.nuts_kernel import compile_kernel
from lobster_assess.inference.mcmc.sampler import Sampler
from lobster_assess.inference.optimisation.mode import find_mode
from lobster_assess.models.length.model import LengthModel
from lobster_assess.mse.operating_models.sources import operating_models_for
from lobster_assess.mse.plans.plan import load_plan
from lobster_assess.mse.simulation.batches import Futures
from lobster_assess.mse.simulation.engines import devices
from lobster_assess.mse.simulation.experiment import Experiment
from lobster_assess.results.run_folder import RunFolder
from tests.inference.test_sampler import Toy
from tests.support.stocks import PRODUCTION_RUN, SMALL_RUN

POWER = {"kind": "power", "target_catch": [30, 50, 70], "target_index": [0.6, 1.0], "min_change": 0.05}
PLAN = {"years": 6, "futures": 45, "rule": [POWER, {"kind": "constant", "catch": 40}]}
PLAN |= {"indicators": {"percentiles": ["min_biomass_q20"]}, "catches": {"error_sd": 0.1, "error_autocorrelation": 0.5}}
TRIAL = {
    "name": "base",
    "mortality_probability": 0.3,
    "mortality_share": 0.2,
    "catch_multiplier": {"min": 0.8, "max": 1.2},
}


def _same_as_on_cores(run, trial):
    devices._MEMORY_IF_UNREPORTED = 2**20  # So little that the work takes several rounds.
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        plan = PLAN | {"scenario": [TRIAL | trial]}
        here, there = evaluate(plan, one, run=run), evaluate(plan, other, run=run, device=jax.devices())
        for name in ("rules", "fans"):
            pd.testing.assert_frame_equal(here.table(name), there.table(name), rtol=1e-5)


def evaluations():
    _same_as_on_cores(SMALL_RUN, {"recruitment_multiplier": 0.8})
    _same_as_on_cores(PRODUCTION_RUN, {"capacity_shift": {"cv": 0.2, "years": [2000, 2030]}})


def chains():
    density = Density(Toy())
    mode = find_mode(density)
    alone, together = (
        Sampler(density, mode, 4, 3, 0.9).draw(kernel, 6, lambda chain: None)
        for kernel in (compile_kernel(density), compile_kernel(density, jax.devices()[:2], 4))
    )
    np.testing.assert_array_equal(alone.steps, together.steps)
    np.testing.assert_allclose(alone.position, together.position, rtol=1e-6)
    assert len(np.unique(together.position[:, -1, 0])) == 4


def _for_cuda(function, *arguments):
    text = jax.export.export(function, platforms=["cuda"])(*arguments).mlir_module()
    assert not any(word in text for word in ("callback", "xla_cpu", "lapack", "outfeed", "stablehlo.send"))
    return text


@for_devices
def exports():
    plan, run = load_plan(PLAN), RunFolder(SMALL_RUN)
    experiment, futures = Experiment([operating_models_for(plan, {"": run})[""].model], plan, 64), Futures(200, (1,))
    engine, scenario = devices.DevicesEngine(experiment, jax.devices()), plan.settings.scenarios[0]
    assert engine.mesh.devices.shape == (2, 2)
    draws = experiment.models[0].replicates(np.arange(200), scenario, futures.seed)
    assert "threefry" in _for_cuda(engine.randomiser(0, scenario, futures.seed), draws)
    (group,), arrays = (
        experiment.groups(plan.rules, scenario, 32),
        engine.future_inputs(0, scenario, futures, np.arange(200), 200),
    )
    arguments = (group.block, arrays, np.zeros(200, int), experiment.shared_inputs(0, scenario))
    scorer = engine.scorer(0, group.kinds, 1)
    assert "all_reduce" in _for_cuda(scorer, *arguments)
    needed = 4 * scorer.lower(*arguments).compile().memory_analysis().temp_size_in_bytes
    assert needed < 32 * 200 * engine.bytes_for_one_pair(0, futures.seed) < 20 * needed
    density = Density(LengthModel(run.stock()))
    gradient = jax.jit(jax.vmap(partial(jax.value_and_grad(density.potential), inputs=density.inputs)))
    assert "stablehlo.while" in _for_cuda(gradient, np.zeros((4, len(density.labels))))


if __name__ == "__main__":
    assert len(jax.devices()) == 4
    for name in sys.argv[1:]:
        globals()[name]()
