"""The length model in its own loop: `python benchmarks/refits.py RUN`, where RUN is a run of CRA 5.

It evaluates the bundled plan cra5-assessments. Exits 1 if too many refits fail, or if they cost too much.
"""

import sys
import tempfile
from pathlib import Path

from common import measured

from lobster_assess import Result
from lobster_assess.inference.density import Density
from lobster_assess.inference.optimisation.mode import find_mode
from lobster_assess.models.length.model import LengthModel
from lobster_assess.results.run_folder import RunFolder

LEAST_CONVERGED, MOST_COST = 0.98, 1 / 3


def main(run: str) -> None:
    # A cold fit to the real data alone, which has fewer parameters than any refit.
    cold = find_mode(Density(LengthModel(RunFolder(Path(run)).stock()))).gradient_evaluations
    with tempfile.TemporaryDirectory() as folder:
        usage = measured("evaluate", "cra5-assessments", "--run", run, "--out", folder)
        rules, futures = Result(folder).table("rules"), Result(folder).summary["futures"]
    print(rules[["scenario", "label", "mean_catch", "aav", "mean_biomass", "p_below_b_ref"]].to_string(index=False))
    refits, failed, gradients = rules[["refits", "fallbacks", "refit_gradients"]][rules.refits > 0].sum() * futures
    cost = gradients / refits
    print(
        f"{refits - failed:.0f} of {refits:.0f} refits converged, at {cost:.0f} gradients each, against {cold} for a "
        f"cold fit: {cost / cold:.2f}. {usage.seconds:.0f} s, {usage.peak_gb:.2f} GB."
    )
    sys.exit(bool(usage.status or 1 - failed / refits < LEAST_CONVERGED or cost > MOST_COST * cold))


if __name__ == "__main__":
    main(sys.argv[1])
