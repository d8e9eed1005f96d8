"""Precision, and devices. A CPU stands in for several GPUs."""

import os
import subprocess
import sys
from pathlib import Path

import jax
import numpy as np
import pytest

from lobster_assess import InputError, Result, evaluate, run
from tests.support.age_plans import SIMPLE
from tests.support.stocks import SMALL, SMALL_RUN


@pytest.mark.hardware
@pytest.mark.parametrize("check", ["evaluations", "chains", "exports"])
def test_on_four_devices(check):
    command, environment = (
        [sys.executable, "-m", "tests.support.sharded", check],
        os.environ | {"JAX_NUM_CPU_DEVICES": "4"},
    )
    finished = subprocess.run(command, env=environment, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr[-4000:]


@pytest.mark.hardware
def test_32_bits_keep_every_indicator_within_half_a_percent(result_of, example_run, example_evaluation):
    single = Result(result_of("32 bits", "evaluate", "example-rules", "--run", example_run, "--precision", 32))
    names = list(single.summary["indicators"])
    ours, exact = single.table("rules")[names], Result(example_evaluation).table("rules")[names]
    assert not ours.equals(exact)
    np.testing.assert_allclose(ours, exact, rtol=0.005, atol=1e-9)


def test_what_cannot_be_done_on_a_device_is_refused_before_anything_is_written(tmp_path):
    constant, out, cpu = {"rule": [{"kind": "constant", "catch": 1}]}, tmp_path / "out", jax.devices("cpu")
    refused = [
        (constant, {"device": "tpu"}, 'give "cpu" or "gpu"'),
        (constant, {"precision": 16}, "give 32 or 64"),
        ({"rule": [{"kind": "python", "function": lambda cpue: cpue}]}, {"device": cpu}, "cannot call Python"),
        ({"rule": [{"kind": "length_assessment", "exploitation_rate": 0.1}]}, {"device": cpu}, "only on a CPU"),
        (constant | {"age": SIMPLE}, {"device": cpu, "run": None}, "the age model runs only on a CPU"),
    ]
    if jax.default_backend() == "cpu":
        refused.append((constant, {"device": "gpu"}, "JAX finds no GPU here"))
        with pytest.raises(InputError, match="JAX finds no GPU here"):
            run(SMALL, out, device="gpu")
    for plan, options, message in refused:
        with pytest.raises(InputError, match=message):
            evaluate(plan, out, **{"run": SMALL_RUN} | options)
    assert not out.exists()
