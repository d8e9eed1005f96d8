"""Runs CRA 5 with the defaults at each seed given. Exits 1 if a run misses a target."""

import json
import sys
import tempfile
from pathlib import Path

from common import CONTROL, measured

MOST_GRADIENTS, MOST_GB = 800, 3


def meets_targets(seed: str) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        usage = measured("run", CONTROL, "--out", folder, "--seed", seed)
        state = json.loads((Path(folder) / "summary.json").read_text())["convergence"]
    cost = state["gradient_evaluations"] / state["min_ess_bulk"]
    print(
        f"Seed {seed}: status {usage.status}, {state['draws']} draws, {state['divergences']} divergent, "
        f"{cost:.0f} gradients an effective draw, {usage.peak_gb:.2f} GB, {usage.seconds:.0f} s.",
        flush=True,
    )
    return usage.status == 0 and cost <= MOST_GRADIENTS and usage.peak_gb < MOST_GB


if __name__ == "__main__":
    results = [meets_targets(seed) for seed in sys.argv[1:] or ["1"]]
    sys.exit(not all(results))
