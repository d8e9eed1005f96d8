"""The search beside a 250-rule grid over the same ranges: `python benchmarks/search.py RUN [SEED...]`, on CRA 5.

Both are scored on the same random numbers, which the search has not seen. Exits 1 if the grid's best is better.
"""

import sys
import tempfile

import lobster_assess

GRID = {
    "plateau_catch": [380, 420, 460, 500, 540],
    "plateau_left": [0.7, 0.9, 1.1, 1.3, 1.5],
    "plateau_right": [1.5, 1.7, 1.9, 2.1, 2.3],
    "shutdown": [0.0, 0.5],
}
SHARED = {"kind": "plateau_step", "step_width": 0.1, "step_height": 0.05, "min_change": 0.05}
EVALUATIONS = 128
PLAN = {
    "years": 20,
    "futures": 1000,
    "search": {"evaluations": EVALUATIONS},
    "rule": [SHARED | GRID, SHARED | {name: {"min": min(values), "max": max(values)} for name, values in GRID.items()}],
    "scenario": [{"name": "low recruitment", "recruitment_multiplier": 0.8}],
    "objective": [{"indicator": "mean_catch"}],
    "constraint": [
        {"indicator": "p_below_b_ref", "at_most": 0.05},
        {"indicator": "aav", "at_most": 0.06, "scenario": "base"},
    ],
}


def search_wins(run: str, seed: int) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        rules = lobster_assess.evaluate(PLAN, folder, run=run, seed=seed, quiet=True).table("rules")
    passing = rules[rules.passes & (rules.scenario == "base")]
    grid, found = (passing[passing.searched == searched].mean_catch.max() for searched in (False, True))
    tried = EVALUATIONS + rules[rules.searched].rule.nunique()
    print(
        f"Seed {seed}: best mean catch {grid:.1f} t from the grid's 250 evaluations, {found:.1f} t from {tried}.",
        flush=True,
    )
    return found > grid


if __name__ == "__main__":
    results = [search_wins(sys.argv[1], int(seed)) for seed in sys.argv[2:] or ["1"]]
    sys.exit(not all(results))
