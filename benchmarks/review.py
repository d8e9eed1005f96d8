"""Times the standard review of CRA 5 beside its run: `python benchmarks/review.py DIR`. Exits 1 past twice as long."""

import os
import sys

from common import CONTROL, measured

MOST_RATIO = 2

if __name__ == "__main__":
    os.environ["JAX_COMPILATION_CACHE_DIR"] = ""  # No cache: each compiles, as it does the first time.
    run, review = measured("run", CONTROL, "--out", sys.argv[1], "--force"), measured("review", sys.argv[1])
    for name, usage in (("run", run), ("review", review)):
        print(f"{name}: status {usage.status}, {usage.seconds:.0f} s, {usage.peak_gb:.2f} GB.")
    print(f"Review / run: {(ratio := review.seconds / run.seconds):.2f}.")
    sys.exit(bool(run.status or review.status or ratio > MOST_RATIO))
